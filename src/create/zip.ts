// The everyday calls that create an archive.

import { toPath } from '#platform';
import { cannotCombine } from '../engine/base/arguments.js';
import { withRemedy, ZipError } from '../engine/base/errors.js';
import { option, remedy } from '../engine/base/remedies.js';
import { ReadableStreamSink } from '../engine/io/readable-stream-sink.js';
import { isPath } from '../platform/paths.js';
import type { PackageOptions } from '../signing/write-package.js';
import type { ZipDestination } from './destination.js';
import { InputQueue } from './input-queue.js';
import type { ZipInputs } from './input-types.js';
import { type WriterOptions, type ZipResult, ZipSession } from './zip-session.js';

/** Options of `zip`. */
export interface ZipOptions extends WriterOptions, PackageOptions {
  /** Brings the archive at the path up to date: adds the inputs, compresses only what changed, and keeps the rest. */
  update?: boolean;
}

/** Options of `zipStream`. */
export type ZipStreamOptions = Omit<ZipOptions, 'force' | 'update' | 'split'>;

/**
 * Writes an archive, compressing on every core, and resolves once the destination is closed. On failure a path is left
 * as it was, and a stream is destroyed without an end record.
 */
export async function zip(
  inputs: ZipInputs,
  destination: ZipDestination,
  options: ZipOptions = {},
): Promise<ZipResult> {
  return writeArchive(new InputQueue(inputs), destination, options);
}

/** An archive as a stream. Work starts with the first read and keeps pace with the reader; cancelling stops it. */
export function zipStream(inputs: ZipInputs, options: ZipStreamOptions = {}): ReadableStream<Uint8Array> {
  const queue = new InputQueue(inputs);
  let session: ZipSession | undefined;
  const start = async (): Promise<void> => {
    session = startSession(queue, options);
    await writeArchive(queue, sink, options, session);
  };
  const sink: ReadableStreamSink = new ReadableStreamSink({
    onPull: () => void (session ?? start().catch((error) => sink.abort(error))),
    onCancel: (error) => (session ? session.lane.fail(error) : queue.release(error)),
  });
  return sink.stream;
}

function startSession(queue: InputQueue, options: ZipOptions): ZipSession {
  try {
    checkPackageOptions(options ?? {});
    return new ZipSession(options);
  } catch (error) {
    queue.release(error);
    throw error;
  }
}

function hasPriorities({ first = [] }: ZipOptions): boolean {
  return [first].flat().length > 0;
}

function checkPackageOptions(options: ZipOptions): void {
  const { signKey, update, split, preamble, packageName, packageVersion } = options;
  if (update && hasPriorities(options)) throw cannotCombine('first', 'update', 'an update keeps the order of entries');
  if (signKey === undefined) {
    if ((packageName ?? packageVersion) === undefined) return;
    const error = new ZipError('INVALID_ARGUMENT', 'A package name or version is kept in the signed manifest.');
    throw withRemedy(error, remedy`Give ${option('signKey')}.`);
  }
  if (update) throw cannotCombine('signKey', 'update', 'a package is signed as a whole. Use force to replace it');
  if (split !== undefined) throw cannotCombine('signKey', 'split', 'a package is installed from one file');
  if (preamble !== undefined) throw cannotCombine('signKey', 'preamble', 'a package starts with its manifest');
}

async function writeArchive(
  queue: InputQueue,
  destination: ZipDestination,
  options: ZipOptions,
  session = startSession(queue, options),
): Promise<ZipResult> {
  const done = session.adopt(queue);
  if (options.update) return updateArchive(session, queue, destination, options).finally(done);
  await session.open(destination);
  await session.attempt(async () => {
    const { writer, inputs } = session;
    if (queue.listed) await inputs.precheck(queue.listed);
    if (options.signKey !== undefined || hasPriorities(options)) {
      const { writePackage } = await import('../signing/write-package.js');
      return writePackage(writer, inputs.read(queue), !queue.listed, options);
    }
    if (queue.listed && options.onProgress) writer.expect(await inputs.measure(queue.listed));
    for await (const entries of inputs.read(queue)) await writer.add(entries);
  });
  done();
  return session.finish('close');
}

async function updateArchive(
  session: ZipSession,
  queue: InputQueue,
  destination: ZipDestination,
  options: ZipOptions,
): Promise<ZipResult> {
  const update = await session.attempt(async () => {
    if (!isPath(destination))
      throw cannotCombine('update', 'a stream or an open file', 'there is no old archive to read');
    if (options.split !== undefined)
      throw cannotCombine('update', 'split', 'the parts cannot be swapped in at one stroke');
    const { openUpdate } = await import('../edit/update.js');
    return openUpdate(toPath('The destination', destination), options, session.lane);
  });
  try {
    await session.open(destination, update.outerParts);
    await session.attempt(() => update.write(session.writer, session.inputs.read(queue), !queue.listed));
  } finally {
    await update.close();
  }
  return session.finish('close');
}
