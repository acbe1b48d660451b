// One way to pull from, and to let go of, each kind of source.
import { ZipError } from '../base/errors.js';
import type { ReadableChannel } from './channel.js';
import { checkCount, hasMethod } from './checks.js';
import { takeOnce } from './single-use.js';
import { ignore } from './waiting.js';

type Step = { done?: boolean; value?: unknown };

export interface Supplier {
  pull(): Step | Promise<Step>;
  /** Lets go of a source that has not ended. */
  release(reason: unknown): unknown;
}

export interface NodeReadable extends AsyncIterable<unknown> {
  readonly readableFlowing?: boolean | null;
  readonly readableEnded?: boolean;
  readonly readableDidRead?: boolean;
  on(event: string, listener: (error: unknown) => void): unknown;
  once(event: string, listener: () => void): unknown;
  destroy(): unknown;
}

export const CHUNK_BYTES = 64 * 1024;

export function nodeSupplier(stream: NodeReadable): Supplier {
  if (stream.readableEnded && stream.readableDidRead) {
    throw new ZipError('INVALID_ARGUMENT', 'The stream was already read to its end. Create a new one for each use');
  }
  takeOnce(stream, 'The stream');
  let failure: { error: unknown } | undefined;
  let iterator: AsyncIterator<unknown> | undefined;
  stream.on('error', (error) => {
    failure ??= { error };
  });
  // A flowing stream would drop data until its turn comes. Node also resumes the output of a child process that exits.
  const holdData = (): unknown => stream.on('readable', ignore);
  if (stream.readableFlowing) holdData();
  else stream.once('resume', holdData);
  const pull = (): Promise<Step> => {
    if (failure) throw failure.error;
    iterator ??= stream[Symbol.asyncIterator]();
    return iterator.next();
  };
  const discardRest = async (): Promise<void> => {
    while (!(await pull()).done);
  };
  return { pull, release: () => (awaitsAnswer(stream) ? void discardRest().catch(ignore) : stream.destroy()) };
}

/**
 * Whether it is a request that a server has received, by HTTP/1 or HTTP/2. Destroying one cuts off its answer, and many
 * clients read no answer until they have sent all, so its rest is discarded, as Node does with a body that nobody reads.
 */
function awaitsAnswer(stream: object): boolean {
  return ('httpVersion' in stream && 'method' in stream && Boolean(stream.method)) || hasMethod(stream, 'respond');
}

export function webSupplier(stream: ReadableStream<unknown>): Supplier {
  if (stream.locked) {
    throw new ZipError('INVALID_ARGUMENT', 'The stream is locked to another reader. Create a new one for each use');
  }
  const reader = stream.getReader();
  // The cancellation is not waited for: on one branch of a tee it lasts until the other is cancelled too.
  return { pull: () => reader.read(), release: (reason) => void reader.cancel(reason).catch(ignore) };
}

const isStaleFile = (error: unknown): boolean =>
  /^Not(Readable|Found)Error$/.test((error as Error | undefined)?.name ?? '');

/** A `File` can be read only for as long as the file on the disk stays as it was. */
export function explainBlobFailure(cause: unknown): unknown {
  if (!isStaleFile(cause)) return cause;
  return new Error('the file has changed, moved or been locked since it was chosen. Choose it again.', { cause });
}

export function blobSupplier(blob: Blob): Supplier {
  let opened: Supplier | undefined;
  return {
    async pull() {
      opened ??= webSupplier(blob.stream());
      try {
        return await opened.pull();
      } catch (error) {
        // Chrome's stream calls every failure a "network error". A plain read tells what it is.
        const cause = await blob
          .slice?.(0, 1)
          .arrayBuffer()
          .catch((failure: unknown) => failure);
        throw explainBlobFailure(isStaleFile(cause) ? cause : error);
      }
    },
    release: (reason) => opened?.release(reason),
  };
}

type AnyIterator = (Iterator<unknown> | AsyncIterator<unknown>) & { cancel?(reason: unknown): unknown };

export function iteratorSupplier(iterator: AnyIterator): Supplier {
  return {
    pull: () => iterator.next(),
    release: (reason) => (iterator.cancel ? iterator.cancel(reason) : iterator.return?.()),
  };
}

export function channelSupplier(channel: ReadableChannel, chunkBytes: number): Supplier {
  let buffer: Uint8Array | undefined;
  return {
    async pull() {
      buffer ??= new Uint8Array(chunkBytes);
      const count = checkCount('read', await channel.read(buffer), buffer.length);
      if (count > 0) return { value: buffer.subarray(0, count) };
      await channel.close?.();
      return { done: true };
    },
    release: () => channel.close?.(),
  };
}
