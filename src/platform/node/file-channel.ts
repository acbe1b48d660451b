// `FileChannel`: a file as a channel, for reading, writing and random access.

import { type FileHandle, open } from 'node:fs/promises';
import { checkChoice, invalidArgument } from '../../engine/base/arguments.js';
import { quote, readError, writeError, ZipError } from '../../engine/base/errors.js';
import type { RandomAccessChannel, ReadableChannel, SeekableChannel } from '../../engine/io/channel.js';
import { checkAmount, checkBytes, closedError, hasMethod } from '../../engine/io/checks.js';
import { writeInParts } from '../../engine/io/sink.js';
import { ignore, Turns } from '../../engine/io/waiting.js';

/** How to open a file, as in `fs.open`. There is no append mode, because the system ignores positions in it. */
export type FileFlags = 'r' | 'r+' | 'w' | 'w+' | 'wx' | 'wx+';

const FLAGS: readonly string[] = ['r', 'r+', 'w', 'w+', 'wx', 'wx+'];
/** Node takes the length of one read or write as a 32-bit integer. */
export const LARGEST_CALL = 2 ** 30;

/**
 * A file. `read` and `write` share the file's position and run in the order of the calls; each write is complete.
 *
 * @example
 * ```js
 * import { FileChannel } from 'zipflume/io';
 *
 * const file = await FileChannel.open('photos/cat.jpg');
 * console.log(await file.readAt(new Uint8Array(4096), 29_000)); // → 1000
 * await file.close();
 * ```
 */
export class FileChannel implements ReadableChannel, SeekableChannel, RandomAccessChannel {
  readonly #handle: FileHandle;
  readonly #name: string;
  readonly #borrowed: boolean;
  readonly #turns = new Turns();
  #closing: Promise<void> | undefined;
  #sizeBeforeWriting: number | undefined;
  /** How far `read` and `write` have moved the file's position, in all and before the first write. */
  #moved = 0;
  #movedBeforeWriting: number | undefined;

  private constructor(handle: FileHandle, name: string, borrowed: boolean) {
    this.#handle = handle;
    this.#name = name;
    this.#borrowed = borrowed;
  }

  /** Opens the file at `path`, for reading unless `flags` say otherwise. */
  static async open(path: string | URL, flags: FileFlags = 'r'): Promise<FileChannel> {
    const name = quote(String(path));
    checkChoice('flags', flags, FLAGS);
    try {
      return new FileChannel(await open(path, flags), name, false);
    } catch (error) {
      throw flags.startsWith('r') ? readError(error, name) : writeError(error, name);
    }
  }

  /** Uses an open file from its current position. Closing the channel leaves the handle open. */
  static from(handle: FileHandle): FileChannel {
    if (!hasMethod(handle, 'stat')) throw invalidArgument('The handle', 'a FileHandle from node:fs/promises', handle);
    return new FileChannel(handle, 'the open file', true);
  }

  /** The file descriptor. */
  get fd(): number {
    return this.#handle.fd;
  }

  async size(): Promise<number> {
    this.#checkOpen();
    return this.#reading(() => this.#currentSize());
  }

  async read(target: Uint8Array): Promise<number> {
    this.#checkOpen();
    return this.#turns.take(async () => {
      const count = await this.#read(target, null);
      this.#moved += count;
      return count;
    });
  }

  async readAt(target: Uint8Array, position: number): Promise<number> {
    this.#checkOpen();
    return this.#read(target, checkAmount('the position', position));
  }

  write(bytes: Uint8Array): Promise<number> {
    return this.#writing(bytes, async () => {
      if (this.#borrowed) this.#sizeBeforeWriting ??= await this.#currentSize();
      this.#movedBeforeWriting ??= this.#moved;
      await this.#write(bytes, null);
      this.#moved += bytes.length;
    });
  }

  writeAt(bytes: Uint8Array, position: number): Promise<number> {
    return this.#writing(bytes, () => {
      const offset = (this.#movedBeforeWriting ?? this.#moved) + checkAmount('the position', position);
      return this.#borrowed ? this.#overwriteBorrowed(bytes, offset) : this.#write(bytes, offset);
    });
  }

  /** Waits for the writes under way, then closes the file. */
  close(): Promise<void> {
    this.#closing ??= this.#turns.take(async () => {
      try {
        if (!this.#borrowed) await this.#handle.close();
      } catch (error) {
        throw writeError(error, this.#name);
      }
    });
    return this.#closing;
  }

  /** Closes the file after a failure. What was written stays. */
  abort(): Promise<void> {
    return this.close().catch(ignore);
  }

  /** The same as `close`. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  /** Node tells neither a handle's position nor its flags, so both are worked out from how the file grows. */
  async #overwriteBorrowed(bytes: Uint8Array, offset: number): Promise<void> {
    const size = await this.#currentSize();
    if (size > (this.#sizeBeforeWriting ?? size) || size === 0) {
      const position = size - this.#moved + offset;
      await this.#write(bytes, position);
      if ((await this.#currentSize()) <= Math.max(size, position + bytes.length)) return;
    }
    const advice = 'Open it with the flag "w", or pass a stream';
    throw new ZipError('WRITE_FAILED', `Cannot seek in a file that is open to append or to overwrite. ${advice}`);
  }

  async #currentSize(): Promise<number> {
    return (await this.#handle.stat()).size;
  }

  async #read(target: Uint8Array, position: number | null): Promise<number> {
    checkBytes('the target', target);
    const length = Math.min(target.length, LARGEST_CALL);
    return (await this.#reading(() => this.#handle.read(target, 0, length, position))).bytesRead;
  }

  #write(bytes: Uint8Array, position: number | null): Promise<void> {
    return writeInParts(bytes, async (rest, offset) => {
      const length = Math.min(rest.length, LARGEST_CALL);
      return (await this.#handle.write(rest, 0, length, position === null ? null : position + offset)).bytesWritten;
    });
  }

  async #reading<T>(step: () => Promise<T>): Promise<T> {
    try {
      return await step();
    } catch (error) {
      throw readError(error, this.#name);
    }
  }

  async #writing(bytes: Uint8Array, step: () => Promise<void>): Promise<number> {
    this.#checkOpen();
    checkBytes('the data', bytes);
    try {
      await this.#turns.take(step);
      return bytes.length;
    } catch (error) {
      throw writeError(error, this.#name);
    }
  }

  #checkOpen(): void {
    if (this.#closing) throw closedError('file');
  }
}
