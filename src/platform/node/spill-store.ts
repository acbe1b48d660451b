// Scratch space for the rest of a stream: in memory while it is small, then in a temporary file.
import { type FileHandle, open, unlink } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { quote, writeError, ZipError } from '../../engine/base/errors.js';
import { MemoryChannel } from '../../engine/io/memory-channel.js';
import { writeAll } from '../../engine/io/sink.js';
import { ignore } from '../../engine/io/waiting.js';
import { FileChannel } from './file-channel.js';
import { temporaryName } from './temporary-name.js';

/** The central directory of some 150,000 entries. */
const MEMORY_BYTES = 16 * 1024 * 1024;

/** The folder is not the one that the user named, and may be full where that has room. */
function temporaryFolderError(error: unknown): unknown {
  const cause = error instanceof ZipError ? error.cause : error;
  if (cause === undefined) return error;
  const { code, message } = writeError(cause, `in the temporary folder ${quote(tmpdir())}`);
  const variable = process.platform === 'win32' ? 'TEMP' : 'TMPDIR';
  return new ZipError(code, `${message}. To use another folder, set the environment variable ${variable}.`, { cause });
}

export class SpillStore {
  #store: MemoryChannel | FileChannel = new MemoryChannel();
  #handle: FileHandle | undefined;
  #path: string | undefined;
  #closed = false;

  async write(bytes: Uint8Array): Promise<number> {
    const store = this.#store;
    if (store instanceof MemoryChannel && store.bytes().length + bytes.length <= MEMORY_BYTES)
      return store.write(bytes);
    try {
      if (store instanceof MemoryChannel) {
        await this.#moveToFile();
        await writeAll(this.#store, store.bytes());
      }
      return await this.#store.write(bytes);
    } catch (error) {
      throw temporaryFolderError(error);
    }
  }

  size(): Promise<number> {
    return this.#store.size();
  }

  readAt(target: Uint8Array, position: number): Promise<number> {
    return this.#store.readAt(target, position);
  }

  async close(): Promise<void> {
    this.#closed = true;
    if (this.#store instanceof FileChannel) await this.#store.abort();
    await this.#handle?.close().catch(ignore);
    if (this.#path) await unlink(this.#path).catch(ignore);
  }

  async #moveToFile(): Promise<void> {
    const path = join(tmpdir(), temporaryName());
    const handle = await open(path, 'wx+', 0o600);
    this.#handle = handle;
    this.#store = FileChannel.from(handle);
    // Unlinked before it holds anything, so not even kill -9 leaves it behind.
    await unlink(path).catch(() => {
      this.#path = path;
    });
    if (this.#closed) await this.close();
  }
}
