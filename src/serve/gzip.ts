// A deflated entry's data is a gzip file (RFC 1952) but for a header and a trailer, so it can be sent without decoding.

import { concat } from '../engine/base/bytes.js';
import { Method, WRAP } from '../engine/format/constants.js';
import { WriteCursor } from '../engine/format/cursor.js';
import type { ListedEntry } from '../engine/read/entry.js';

/** The magic number, DEFLATE, no flags, no time, and an unknown system. */
const HEADER = Uint8Array.of(0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 0xff);
const TRAILER_BYTES = 8;

export function hasGzipForm(entry: ListedEntry): boolean {
  return entry.methodId === Method.deflate && entry.encryption === undefined && entry.compressedSize > 0;
}

export function gzipLength({ compressedSize }: ListedEntry): number {
  return HEADER.length + compressedSize + TRAILER_BYTES;
}

/** Gives nothing before the entry's data has begun to arrive. */
export async function* gzipForm(entry: ListedEntry): AsyncGenerator<Uint8Array> {
  let isFirst = true;
  for await (const piece of entry.owner.packed(entry)) {
    yield isFirst ? concat([HEADER, piece]) : piece;
    isFirst = false;
  }
  yield new WriteCursor()
    .uint32(entry.crc32)
    .uint32(entry.size % WRAP)
    .take();
}

/** Whether Accept-Encoding allows gzip, and does not rank plain content above it (RFC 9110, 12.5.3). */
export function acceptsGzip(header = ''): boolean {
  const weights = new Map<string, number>();
  for (const item of header.toLowerCase().split(',')) {
    const [coding = '', weight = 'q=1'] = item.split(';').map((part) => part.trim());
    weights.set(coding, weight.startsWith('q=') ? Number(weight.slice(2)) : 0);
  }
  const weight = weights.get('gzip') ?? weights.get('x-gzip') ?? weights.get('*') ?? 0;
  return weight > 0 && weight >= (weights.get('identity') ?? 0);
}
