// Whole streams through the kernel's chunk-at-a-time binding.
import assert from 'node:assert/strict';
import { CHUNK_BYTES, deflate, deflateInput, WINDOW_BYTES } from '#internal/engine/codec/deflate.js';
import { beginInflate, inflate, inflateInput } from '#internal/engine/codec/inflate.js';

/** Yields the compressed form of each chunk, primed with the window before it. Each is valid until the next. */
export function* deflateChunks(bytes, level, chunkBytes = CHUNK_BYTES) {
  let start = 0;
  do {
    const end = Math.min(start + chunkBytes, bytes.length);
    const dictionaryLength = Math.min(start, WINDOW_BYTES);
    deflateInput().set(bytes.subarray(start - dictionaryLength, end));
    yield deflate(dictionaryLength, end - start, level, end === bytes.length);
    start = end;
  } while (start < bytes.length);
}

export function deflateAll(bytes, level, chunkBytes) {
  return Buffer.concat(Array.from(deflateChunks(bytes, level, chunkBytes), (chunk) => Buffer.from(chunk)));
}

/**
 * Decodes until the stream or the input ends, and checks each call's promises. `inputBytes` and `outputBytes` limit
 * one call, and `between` runs after each.
 */
export function inflateAll(stream, options = {}) {
  const { deflate64 = false, inputBytes = inflateInput().length, outputBytes = Infinity, between } = options;
  const parts = [];
  let used = 0;
  beginInflate(deflate64);
  for (;;) {
    const piece = stream.subarray(used, used + inputBytes);
    const offset = Math.min(parts.length % 7, inflateInput().length - piece.length);
    inflateInput().set(piece, offset);
    const result = inflate(offset, offset + piece.length, outputBytes);
    assert.ok(result.used >= 0 && result.used <= piece.length && result.output.length <= outputBytes);
    if (result.status === 'needs-input') assert.equal(result.used, piece.length);
    parts.push(Buffer.from(result.output));
    used += result.used;
    const done = result.status === 'done';
    if (done || (result.status === 'needs-input' && used === stream.length)) {
      return { done, used, output: Buffer.concat(parts) };
    }
    between?.();
  }
}
