// Cuts content at fixed offsets, so that output never depends on threads or on how the input arrived. The last chunk
// is always shorter than the rest, even if that leaves it empty, because a stream cannot see its end coming.

import { copyOf } from '../base/bytes.js';
import { CHUNK_BYTES, WINDOW_BYTES } from '../codec/deflate.js';
import type { BytesContent, FileContent } from './new-entry.js';
import type { Chunk } from './pack-jobs.js';

/** Content that can be read at any place, and more than once. */
export type Rereadable = BytesContent | FileContent;

export function lengthOf(content: Rereadable): number {
  return content.kind === 'file' ? content.size : content.bytes.length;
}

export function chunkCount(content: Rereadable): number {
  return Math.floor(lengthOf(content) / CHUNK_BYTES) + 1;
}

export function chunkAt(name: string, content: Rereadable, index: number, withDictionary: boolean): Chunk {
  const start = index * CHUNK_BYTES;
  const length = Math.min(CHUNK_BYTES, lengthOf(content) - start);
  const dictionaryLength = withDictionary && index > 0 ? WINDOW_BYTES : 0;
  const position = start - dictionaryLength;
  const chunk = { name, dictionaryLength, length, last: length < CHUNK_BYTES };
  if (content.kind === 'bytes') return { ...chunk, bytes: copyOf(content.bytes.subarray(position, start + length)) };
  return { ...chunk, file: content, position };
}

export function* cutContent(name: string, content: Rereadable, withDictionary: boolean, first = 0): Generator<Chunk> {
  for (let index = first; index < chunkCount(content); index++) yield chunkAt(name, content, index, withDictionary);
}

export async function* cutStream(
  name: string,
  pieces: AsyncIterable<Uint8Array>,
  withDictionary: boolean,
): AsyncGenerator<Chunk> {
  let dictionaryLength = 0;
  let bytes = new Uint8Array(CHUNK_BYTES);
  let filled = 0;
  for await (const piece of pieces) {
    for (let offset = 0; offset < piece.length; ) {
      const part = piece.subarray(offset, offset + bytes.length - filled);
      bytes.set(part, filled);
      filled += part.length;
      offset += part.length;
      if (filled < bytes.length) continue;
      const full = { name, bytes, dictionaryLength, length: CHUNK_BYTES, last: false };
      dictionaryLength = withDictionary ? WINDOW_BYTES : 0;
      filled = dictionaryLength;
      bytes = new Uint8Array(dictionaryLength + CHUNK_BYTES);
      bytes.set(full.bytes.subarray(full.bytes.length - dictionaryLength));
      yield full;
    }
  }
  yield { name, bytes: bytes.slice(0, filled), dictionaryLength, length: filled - dictionaryLength, last: true };
}
