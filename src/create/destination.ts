// Opens whatever an archive is to be written to.
import { once } from 'node:events';
import { fstatSync, realpathSync, type Stats, statSync } from 'node:fs';
import { type FileHandle, open } from 'node:fs/promises';
import { resolve } from 'node:path';
import { cannotCombine, invalidArgument } from '../engine/base/arguments.js';
import { quote, writeError } from '../engine/base/errors.js';
import type { SeekableChannel } from '../engine/io/channel.js';
import { hasMethod } from '../engine/io/checks.js';
import { type ByteSink, isByteSink, openSink, releaseSink } from '../engine/io/sink.js';
import { ignore } from '../engine/io/waiting.js';
import type { Lane } from '../engine/pool/lane.js';
import type { ArchiveSink } from '../engine/write/output.js';
import { ArchiveFiles } from '../platform/node/archive-files.js';
import { writeBlocking, writeInBackground } from '../platform/node/file-writes.js';
import { handleSink } from '../platform/node/handle-sink.js';
import { isPath, toPath } from '../platform/paths.js';
import type { OutputFiles } from './input-resolver.js';

/** Where an archive can go. A `FileHandle` stays open, and the archive follows what its file already holds. */
export type ZipDestination = string | URL | FileHandle | ByteSink | SeekableChannel;

export interface Destination extends OutputFiles {
  readonly sink: ArchiveSink;
  /** Ends a whole archive, but leaves open what the caller opened. */
  release(): Promise<void>;
  /** Closes what `release` left open. */
  closeReleased?(): Promise<void>;
}

export function isFileHandle(value: unknown): value is FileHandle {
  return hasMethod(value, 'stat') && hasMethod(value, 'readFile');
}

/** Takes charge of a stream at once, so that its errors are heard and a failure of the call reaches its reader. */
export function claimStream(destination: ZipDestination, lane: Lane): ArchiveSink | undefined {
  if (isPath(destination) || isFileHandle(destination)) return undefined;
  if (!isByteSink(destination))
    throw invalidArgument('The destination', 'a path, a FileHandle, a stream or a channel', destination);
  return openSink(destination, { copy: false, onError: (error) => lane.fail(error) });
}

export async function openDestination(
  destination: ZipDestination,
  stream: ArchiveSink | undefined,
  options: { replace: boolean; partSize: number },
  lane: Lane,
): Promise<Destination> {
  if (isPath(destination) && String(destination).endsWith('/'))
    throw invalidArgument('The destination', 'the path of a file', String(destination));
  const path = isPath(destination) ? resolve(toPath('The destination', destination)) : undefined;
  try {
    const existing = path === undefined ? undefined : statSync(path, { throwIfNoEntry: false });
    // A device or a FIFO is written to, never replaced.
    if (path !== undefined && (!existing || existing.isFile() || existing.isDirectory())) {
      const writeAt = lane.callerWorks ? writeBlocking : writeInBackground;
      const files = await ArchiveFiles.open(existing ? realpathSync(path) : path, { ...options, writeAt });
      return {
        sink: files,
        release: () => files.close(),
        ownFiles: files.ownFiles,
        temporaryFiles: files.temporaryFiles,
      };
    }
    if (options.partSize < Infinity)
      throw cannotCombine('split', 'a stream or an open file', 'the parts need a path to be named after');
    if (stream) {
      const closeReleased = async (): Promise<void> => openSink(destination as ByteSink).close?.();
      return {
        sink: stream,
        release: () => releaseSink(stream),
        closeReleased,
        ownFiles: await filesBehind(destination),
      };
    }
    if (path !== undefined) return deviceDestination(await open(path, 'w'));
    const handle = destination as FileHandle;
    return { sink: await handleSink(handle), release: async () => {}, ownFiles: [await handle.stat()] };
  } catch (error) {
    throw writeError(error, path === undefined ? 'the archive' : quote(path));
  }
}

async function deviceDestination(handle: FileHandle): Promise<Destination> {
  const close = (): Promise<void> => handle.close();
  // Closing waits for a write, which on a FIFO may never end.
  return {
    sink: { ...(await handleSink(handle)), close, abort: async () => void close().catch(ignore) },
    release: close,
  };
}

/** A file stream, or standard output that is redirected, may lead into a folder that is being archived. */
async function filesBehind(stream: unknown): Promise<Stats[]> {
  const file = stream as NodeJS.EventEmitter & { fd?: unknown; pending?: boolean; destroyed?: boolean };
  if (file.pending && file.fd === null && !file.destroyed) await once(file, 'open');
  return typeof file.fd === 'number' ? [fstatSync(file.fd)] : [];
}
