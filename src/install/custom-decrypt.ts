// The `decrypt` option: gives the caller's own decryption, whichever kind of stream it is, the shape of the built-in ones.

import type { Duplex } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { copyOf } from '../engine/base/bytes.js';
import { asZipError, ZipError } from '../engine/base/errors.js';

/** Turns one stream of bytes into another. */
export type ByteTransform = (chunks: AsyncIterable<Uint8Array>) => AsyncIterable<Uint8Array>;

interface WebTransform {
  readable: ReadableStream<Uint8Array>;
  writable: WritableStream<Uint8Array>;
}

/** A Node `Transform`, a Web `TransformStream`, a function that makes either, or a function from chunks to chunks. */
export type CustomTransform = Duplex | WebTransform | (() => Duplex | WebTransform) | ByteTransform;

/** Gives the caller's decryption one shape. Its own failures become DECRYPTION_FAILED; the source's pass unchanged. */
export function fromCustomTransform(custom: CustomTransform): ByteTransform {
  const transform = typeof custom === 'function' ? fromFunction(custom) : fromStream(custom);
  return async function* (chunks) {
    const sourceFailures: unknown[] = [];
    async function* input(): AsyncGenerator<Uint8Array> {
      try {
        // Copies, because a transform may work in place while the same bytes still wait to be verified.
        for await (const chunk of chunks) yield copyOf(chunk);
      } catch (error) {
        sourceFailures.push(error);
        throw error;
      }
    }
    try {
      for await (const chunk of transform(input())) {
        if (!(chunk instanceof Uint8Array)) throw new TypeError(`expected it to give bytes, found ${typeof chunk}`);
        yield chunk;
      }
    } catch (error) {
      if (sourceFailures.length === 0) throw asZipError(error, 'DECRYPTION_FAILED', 'The decrypt transform failed');
    }
    if (sourceFailures.length > 0) throw sourceFailures[0];
  };
}

function fromFunction(custom: (chunks: AsyncIterable<Uint8Array>) => unknown): ByteTransform {
  return (chunks) => {
    const made = custom(chunks);
    // A function that takes no chunks has not fed the stream that it gives.
    const isUnfed = custom.length === 0 && Boolean((made as Duplex | WebTransform | undefined)?.writable);
    return isUnfed ? fromStream(made as Duplex | WebTransform)(chunks) : (made as AsyncIterable<Uint8Array>);
  };
}

function fromStream(stream: Duplex | WebTransform): ByteTransform {
  const isNode = typeof (stream as Duplex | null)?.pipe === 'function';
  if (!isNode && typeof (stream as WebTransform | null)?.writable?.getWriter !== 'function') {
    throw new ZipError('INVALID_ARGUMENT', 'decrypt must be a Transform, a TransformStream or a function over chunks');
  }
  let used = false;
  return (chunks) => {
    if (used) {
      throw new ZipError(
        'SOURCE_CHANGED',
        'The download had to start again, but a decrypt stream serves only once. Try again, or pass a function that makes one',
      );
    }
    used = true;
    // A failure to feed the stream also fails its readable side, and is reported from there.
    const feeding = isNode ? pipeline(chunks, stream as Duplex) : feed(chunks, (stream as WebTransform).writable);
    feeding.catch(() => {});
    return isNode ? (stream as Duplex) : (stream as WebTransform).readable;
  };
}

async function feed(chunks: AsyncIterable<Uint8Array>, writable: WritableStream<Uint8Array>): Promise<void> {
  const writer = writable.getWriter();
  try {
    for await (const chunk of chunks) await writer.write(chunk);
    await writer.close();
  } catch (error) {
    await writer.abort(error);
  }
}
