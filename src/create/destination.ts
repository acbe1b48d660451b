// Opens whatever an archive is to be written to.

import type { FileHandle } from 'node:fs/promises';
import { filesBehind, openFileDestination } from '#platform';
import { invalidArgument } from '../engine/base/arguments.js';
import { writeError } from '../engine/base/errors.js';
import type { SeekableChannel } from '../engine/io/channel.js';
import { type ByteSink, isByteSink, openSink, releaseSink } from '../engine/io/sink.js';
import type { Lane } from '../engine/pool/lane.js';
import type { ArchiveSink } from '../engine/write/output.js';
import { isFileHandle, isPath, refuseSplit } from '../platform/paths.js';
import type { FileDestinationOptions, OpenDestination } from '../platform/types.js';
import { PREPARE_SINK, type PreparedSink, type SinkContext } from './storage-hooks.js';

/** Where an archive can go. A `FileHandle` stays open, and the archive follows what its file already holds. */
export type ZipDestination = string | URL | FileHandle | ByteSink | SeekableChannel;

/** Takes charge of a stream at once, so that its errors are heard and a failure of the call reaches its reader. */
export function claimStream(destination: ZipDestination, lane: Lane): ArchiveSink | undefined {
  if (isPath(destination) || isFileHandle(destination)) return undefined;
  if (!isByteSink(destination))
    throw invalidArgument('The destination', 'a path, a FileHandle, a stream or a channel', destination);
  return openSink(destination, { copy: false, onError: (error) => lane.fail(error) });
}

/** `stream` is what `claimStream` gave for this destination. */
export async function openDestination(
  destination: ZipDestination,
  stream: ArchiveSink | undefined,
  options: FileDestinationOptions & SinkContext,
  lane: Lane,
): Promise<OpenDestination> {
  if (!stream) return openFileDestination(destination as string | URL | FileHandle, options, lane);
  refuseSplit(options);
  await (stream as Partial<PreparedSink>)[PREPARE_SINK]?.(options);
  return {
    sink: stream,
    release: () => releaseSink(stream),
    closeReleased: async () => openSink(destination as ByteSink).close?.(),
    ownFiles: await filesBehind(destination).catch((error) => Promise.reject(writeError(error, 'the archive'))),
  };
}
