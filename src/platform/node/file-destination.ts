// Opens a path or a FileHandle as the place to write an archive to.
import { once } from 'node:events';
import { fstatSync, realpathSync, statSync } from 'node:fs';
import { type FileHandle, open } from 'node:fs/promises';
import { resolve } from 'node:path';
import { invalidArgument } from '../../engine/base/arguments.js';
import { quote, writeError } from '../../engine/base/errors.js';
import { ignore, Turns } from '../../engine/io/waiting.js';
import type { Lane } from '../../engine/pool/lane.js';
import type { ArchiveSink } from '../../engine/write/output.js';
import { isPath, refuseSplit } from '../paths.js';
import type { FileDestinationOptions, FileIdentity, OpenDestination } from '../types.js';
import { ArchiveFiles } from './archive-files.js';
import { writeBlocking, writeInBackground } from './file-writes.js';
import { toPath } from './paths.js';

export async function openFileDestination(
  file: string | URL | FileHandle,
  options: FileDestinationOptions,
  lane: Lane,
): Promise<OpenDestination> {
  if (!isPath(file))
    return handleDestination(file, options).catch((error) => Promise.reject(writeError(error, 'the archive')));
  if (String(file).endsWith('/')) throw invalidArgument('The destination', 'the path of a file', String(file));
  const path = resolve(toPath('The destination', file));
  return pathDestination(path, options, lane).catch((error) => Promise.reject(writeError(error, quote(path))));
}

async function pathDestination(path: string, options: FileDestinationOptions, lane: Lane): Promise<OpenDestination> {
  const existing = statSync(path, { throwIfNoEntry: false });
  // A device or a FIFO is written to, never replaced.
  if (existing && !existing.isFile() && !existing.isDirectory()) {
    refuseSplit(options);
    if (!existing.isFIFO() || process.platform === 'win32') return deviceDestination(await open(path, 'w'));
    const sink = await (await import('./fifo-sink.js')).openFifoSink(path, lane);
    return { sink, release: async () => sink.close?.() };
  }
  const writeAt = lane.callerWorks ? writeBlocking : writeInBackground;
  const files = await ArchiveFiles.open(existing ? realpathSync(path) : path, { ...options, writeAt });
  return { sink: files, release: () => files.close(), ownFiles: files.ownFiles };
}

async function handleDestination(handle: FileHandle, options: FileDestinationOptions): Promise<OpenDestination> {
  refuseSplit(options);
  return { sink: await handleSink(handle), release: async () => {}, ownFiles: [await handle.stat()] };
}

async function deviceDestination(handle: FileHandle): Promise<OpenDestination> {
  const close = (): Promise<void> => handle.close();
  // Closing waits for a write, which on a terminal may never end.
  return {
    sink: { ...(await handleSink(handle)), close, abort: async () => void close().catch(ignore) },
    release: close,
  };
}

/** The archive follows whatever the file holds already, so nothing is overwritten and the end record comes last. */
async function handleSink(handle: FileHandle): Promise<ArchiveSink> {
  const stats = await handle.stat();
  const turns = new Turns();
  const writeAt = (bytes: Uint8Array, position: number | null): Promise<number> =>
    turns.take(async () => (await handle.write(bytes, 0, bytes.length, position)).bytesWritten);
  if (!stats.isFile()) return { write: (bytes) => writeAt(bytes, null) };

  const start = stats.size;
  let end = start;
  const sink: ArchiveSink = {
    startOffset: start,
    async write(bytes) {
      const count = await writeAt(bytes, end);
      end += count;
      return count;
    },
    // In turn, because a write that is still under way would lengthen the file again.
    abort: () => turns.take(() => handle.truncate(start)),
  };
  // In append mode the system ignores positions. Node does not tell the mode, but two writes to one place do.
  try {
    for (let probe = 0; probe < 2; probe++) await writeAt(new Uint8Array(1), start);
    const appends = (await handle.stat()).size > start + 1;
    return appends ? sink : { ...sink, writeAt: (bytes, position) => writeAt(bytes, start + position) };
  } finally {
    await handle.truncate(start);
  }
}

export async function filesBehind(stream: unknown): Promise<FileIdentity[]> {
  const file = stream as NodeJS.EventEmitter & { fd?: unknown; pending?: boolean; destroyed?: boolean };
  if (file.pending && file.fd === null && !file.destroyed) await once(file, 'open');
  return typeof file.fd === 'number' ? [fstatSync(file.fd)] : [];
}
