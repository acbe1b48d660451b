// Gives one stream to several consumers at once, as an install does to verify while it extracts.
import { invalidArgument } from '../base/arguments.js';
import { copyOf } from '../base/bytes.js';
import { asZipError, readError, type ZipError } from '../base/errors.js';
import { checkAmount } from './checks.js';
import { ChunkQueue } from './chunk-queue.js';
import { chunkBytesOf, type FlowOptions, piecesOf, progressCounter } from './flow-options.js';
import { type ByteSource, openSource } from './source.js';
import { onAbort } from './waiting.js';

/** Reads as many chunks as it needs. It may keep them, but not change them: all consumers share them. */
export type Consumer<Result = unknown> = (chunks: AsyncIterable<Uint8Array>) => Promise<Result>;

/** What each of the consumers resolves to. */
export type ConsumerResults<Consumers extends readonly Consumer[]> = {
  -readonly [Index in keyof Consumers]: Awaited<ReturnType<Consumers[Index]>>;
};

/** Options of `fanOut`. */
export interface FanOutOptions extends FlowOptions {
  /** How many bytes a consumer may fall behind before the source waits for it. 0 means lock-step. */
  bufferBytes?: number;
}

const DEFAULT_BUFFER_BYTES = 16 * 1024 * 1024;
/** A queued chunk costs a few hundred bytes however short it is, so tiny ones are bounded by their number too. */
const MOST_QUEUED_CHUNKS = 64 * 1024;

/** The portable core of `fanOut` in `zipflume/io`, where the contract is stated. `chunksStayValid` spares a copy. */
export async function fanOut<const Consumers extends readonly Consumer[]>(
  source: ByteSource,
  consumers: Consumers,
  options: FanOutOptions = {},
  chunksStayValid = false,
): Promise<ConsumerResults<Consumers>> {
  if (!Array.isArray(consumers) || consumers.some((consumer) => typeof consumer !== 'function')) {
    throw invalidArgument('The consumers', 'an array of functions', consumers);
  }
  const bufferBytes = checkAmount('bufferBytes', options.bufferBytes ?? DEFAULT_BUFFER_BYTES);
  const chunkBytes = chunkBytesOf(options);
  const count = progressCounter(source, options);
  const chunks = openSource(source, undefined, chunkBytes);
  const lanes = consumers.map((consumer: Consumer) => ({ consumer, queue: new ChunkQueue() }));
  let failure: ZipError | undefined;

  const wanted = (): boolean => lanes.some(({ queue }) => !queue.failed);

  function fail(error: ZipError): void {
    failure ??= error;
    chunks.cancel(failure);
    for (const { queue } of lanes) queue.fail(failure);
  }

  async function distribute(): Promise<void> {
    for await (const chunk of chunks) {
      for (const piece of piecesOf(chunk, chunkBytes)) {
        if (!wanted()) return;
        // The source may reuse its buffer. One copy serves every consumer.
        const shared = chunksStayValid ? piece : copyOf(piece);
        for (const { queue } of lanes) queue.push(shared);
        count(shared.length);
        for (const { queue } of lanes) {
          while (queue.bytes > bufferBytes || queue.chunks > MOST_QUEUED_CHUNKS) await queue.changed();
        }
      }
      if (!wanted()) return;
    }
    for (const { queue } of lanes) queue.end();
  }

  async function consume({ consumer, queue }: (typeof lanes)[number], index: number): Promise<unknown> {
    try {
      return failure ? undefined : await consumer(queue.iterator());
    } catch (error) {
      return fail(asZipError(error, 'CONSUMER_FAILED', `Consumer ${index + 1} of ${lanes.length} failed`));
    } finally {
      queue.cancel();
    }
  }

  const stopListening = onAbort(options.signal, fail);
  const consuming = Promise.all(lanes.map(consume));
  const distributing = distribute().catch((error) => {
    if (wanted()) fail(readError(error, 'the source'));
  });
  const results = await consuming;
  stopListening();
  await chunks.return();
  await distributing;
  if (failure) throw failure;
  return results as ConsumerResults<Consumers>;
}
