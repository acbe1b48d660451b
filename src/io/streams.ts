import { copyOf } from '../format/bytes.js';
import { type ByteSource, openSource } from './source.js';

/** A source as a Web stream. Nothing is read until the stream is, and cancelling it releases the source. */
export function toWebStream(source: ByteSource): ReadableStream<Uint8Array> {
  const chunks = openSource(source);
  return new ReadableStream<Uint8Array>(
    {
      async pull(controller) {
        const { done, value } = await chunks.next();
        if (done) controller.close();
        // The reader keeps its chunks, and the source may reuse its buffer.
        else controller.enqueue(copyOf(value));
      },
      cancel: (reason) => chunks.cancel(reason),
    },
    { highWaterMark: 0 },
  );
}
