// The everyday calls that create an archive.

import { toPath } from '#platform';
import { nextTurn } from '#primitives';
import { cannotCombine } from '../engine/base/arguments.js';
import { copyOptions } from '../engine/base/copy-options.js';
import { GatheringSink } from '../engine/io/gathering-sink.js';
import { ReadableStreamSink } from '../engine/io/readable-stream-sink.js';
import { isPath } from '../platform/paths.js';
import type { ZipDestination } from './destination.js';
import { InputQueue } from './input-queue.js';
import type { ZipInputs } from './input-types.js';
import type { OpenEdit } from './new-archive.js';
import { checkCombinations, type ZipOptions, type ZipStreamOptions } from './options.js';
import { type ZipResult, ZipSession } from './zip-session.js';

/**
 * Writes an archive, compressing on every core, and resolves once the destination is closed. On failure a path is left
 * as it was, and a stream is destroyed without an end record.
 *
 * @example
 * ```js
 * import { zip } from 'zipflume';
 *
 * const { entries } = await zip(['photos', { name: 'notes.txt', data: 'Two cats' }], 'out.zip');
 * console.log(entries); // → 6
 * ```
 */
export async function zip(
  inputs: ZipInputs,
  destination: ZipDestination,
  options: ZipOptions = {},
): Promise<ZipResult> {
  options = copyOptions(options);
  const queue = new InputQueue(inputs);
  const session = startSession(queue, options);
  return session.writeAll(queue, destination, updateOf(destination, options));
}

/**
 * An archive in memory, with the same bytes as `zip` writes to a file.
 *
 * @example
 * ```js
 * import { unzipBytes, zipBytes } from 'zipflume';
 *
 * const archive = await zipBytes(Object.entries({ 'a.txt': 'old', 'b.bin': new Uint8Array(100) }));
 * const edited = await zipBytes({ name: 'a.txt', data: 'new' }, { base: archive });
 * console.log(new TextDecoder().decode((await unzipBytes(edited)).get('a.txt'))); // → new
 * ```
 */
export async function zipBytes(inputs: ZipInputs, options: ZipStreamOptions = {}): Promise<Uint8Array> {
  const sink = new GatheringSink();
  await zip(inputs, sink, options);
  return sink.bytes(nextTurn);
}

/**
 * An archive as a stream. Work starts with the first read and keeps pace with the reader; cancelling stops it.
 *
 * @example
 * ```js
 * import { zipStream } from 'zipflume';
 *
 * const blob = await new Response(zipStream('photos')).blob();
 * console.log(await blob.slice(0, 2).text()); // → PK
 * ```
 */
export function zipStream(inputs: ZipInputs, options: ZipStreamOptions = {}): ReadableStream<Uint8Array> {
  options = copyOptions(options);
  const queue = new InputQueue(inputs);
  let session: ZipSession | undefined;
  const start = async (): Promise<void> => {
    session = startSession(queue, options);
    await session.writeAll(queue, sink, updateOf(sink, options));
  };
  const sink: ReadableStreamSink = new ReadableStreamSink({
    onPull: () => void (session ?? start().catch((error) => sink.abort(error))),
    onCancel: (error) => (session ? session.lane.fail(error) : queue.release(error)),
  });
  return sink.stream;
}

function startSession(queue: InputQueue, options: ZipOptions): ZipSession {
  try {
    checkCombinations(options ?? {});
    return new ZipSession(options);
  } catch (error) {
    queue.release(error);
    throw error;
  }
}

function updateOf(destination: ZipDestination, options: ZipOptions): OpenEdit | undefined {
  if (!options.update) return undefined;
  return async (lane) => {
    if (!isPath(destination))
      throw cannotCombine('update', 'a stream or an open file', 'there is no old archive to read');
    return (await import('../edit/update.js')).openUpdate(toPath('The destination', destination), options, lane);
  };
}
