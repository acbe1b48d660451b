// The index of a seek-optimized entry (https://github.com/sozip/sozip-spec). Such an entry is deflated in chunks that
// refer to nothing before them. The index tells where each starts, and is the content of a stored entry that follows at
// once and is left out of the central directory.
import { concat, sameBytes, utf8 } from '../base/bytes.js';
import { SLASH } from './constants.js';
import { ReadCursor, uint64At, WriteCursor } from './cursor.js';

const VERSION = 1;
export const INDEX_HEADER_BYTES = 32;
const INDEX_OFFSET_BYTES = 8;
const NAME_PREFIX = utf8('.');
export const INDEX_SUFFIX = '.sozip.idx';
const NAME_SUFFIX = utf8(INDEX_SUFFIX);

/**
 * An empty stored block on a byte boundary. Every chunk but the last ends with this, after the flush that brought it to
 * the boundary. GDAL decodes a chunk alone by marking this block as the final one.
 */
export const CHUNK_END: Uint8Array = Uint8Array.of(0, 0, 0, 0xff, 0xff);

/** The sizes of the entry that an index belongs to. */
export interface IndexedSizes {
  size: number;
  compressedSize: number;
}

/** What the header of an index says. */
export interface IndexHeader extends IndexedSizes {
  /** The bytes of content in every chunk but the last. */
  chunkSize: number;
  chunkCount: number;
  /** Where in the index the offsets begin. The first is that of the second chunk. */
  offsetsStart: number;
}

function nameWithPrefixAt(name: Uint8Array, position: number): Uint8Array {
  return concat([name.subarray(0, position), NAME_PREFIX, name.subarray(position), NAME_SUFFIX]);
}

/** The name of the hidden entry: `maps/.rivers.gpkg.sozip.idx` for `maps/rivers.gpkg`. Both are as stored. */
export function indexNameOf(name: Uint8Array): Uint8Array {
  return nameWithPrefixAt(name, name.lastIndexOf(SLASH) + 1);
}

/** Also takes GDAL's spelling, which has the dot after the first slash: `a/.b/c.sozip.idx` for `a/b/c`. */
export function isIndexNameOf(candidate: Uint8Array, name: Uint8Array): boolean {
  if (candidate.length !== name.length + NAME_PREFIX.length + NAME_SUFFIX.length) return false;
  return (
    sameBytes(candidate, indexNameOf(name)) || sameBytes(candidate, nameWithPrefixAt(name, name.indexOf(SLASH) + 1))
  );
}

/** The length of the index that `writeIndex` makes for `size` bytes of content. */
function indexLength(size: number, chunkSize: number): number {
  return INDEX_HEADER_BYTES + (Math.ceil(size / chunkSize) - 1) * INDEX_OFFSET_BYTES;
}

/** The content of the hidden entry. `offsets` tells where each chunk but the first starts in the entry's data. */
export function writeIndex(sizes: IndexedSizes, chunkSize: number, offsets: Iterable<number>): Uint8Array {
  const cursor = new WriteCursor(indexLength(sizes.size, chunkSize));
  cursor.uint32(VERSION).uint32(0).uint32(chunkSize).uint32(INDEX_OFFSET_BYTES);
  cursor.uint64(sizes.size).uint64(sizes.compressedSize);
  for (const offset of offsets) cursor.uint64(offset);
  return cursor.view();
}

/** Reads the start of an index that is `length` bytes long. Undefined unless it is one, and of an entry of these sizes. */
export function parseIndexHeader(bytes: Uint8Array, length: number, entry: IndexedSizes): IndexHeader | undefined {
  const cursor = new ReadCursor(bytes);
  const version = cursor.uint32();
  const offsetsStart = INDEX_HEADER_BYTES + cursor.uint32();
  const chunkSize = cursor.uint32();
  const offsetBytes = cursor.uint32();
  const size = cursor.uint64();
  const compressedSize = cursor.uint64();
  if (cursor.remaining < 0 || version !== VERSION || offsetBytes !== INDEX_OFFSET_BYTES) return undefined;
  if (size !== entry.size || compressedSize !== entry.compressedSize) return undefined;
  if (chunkSize === 0 || size <= chunkSize) return undefined;
  const chunkCount = Math.ceil(size / chunkSize);
  if (length !== offsetsStart + (chunkCount - 1) * INDEX_OFFSET_BYTES) return undefined;
  return { size, compressedSize, chunkSize, chunkCount, offsetsStart };
}

/** The part of an index that `parseChunkBounds` needs for the chunks from `first` up to `end`. */
export function placeOfChunkBounds(header: IndexHeader, first: number, end: number): { start: number; end: number } {
  const placeOf = (chunk: number): number => header.offsetsStart + (chunk - 1) * INDEX_OFFSET_BYTES;
  return { start: placeOf(Math.max(first, 1)), end: placeOf(Math.min(end + 1, header.chunkCount)) };
}

/**
 * Where each of the chunks from `first` up to `end` starts in the entry's data, and then where the last of them ends.
 * Undefined unless these rise and lie within the data. Only decoding shows whether chunks really start there.
 */
export function parseChunkBounds(
  header: IndexHeader,
  bytes: Uint8Array,
  first: number,
  end: number,
): Float64Array | undefined {
  const place = placeOfChunkBounds(header, first, end);
  if (bytes.length < place.end - place.start) return undefined;
  const bounds = new Float64Array(end - first + 1);
  let previous = 0;
  for (let chunk = Math.max(first, 1), at = 0; chunk <= end; chunk++, at += INDEX_OFFSET_BYTES) {
    const isLast = chunk === header.chunkCount;
    const bound = isLast ? header.compressedSize : uint64At(bytes, at);
    if (bound <= previous || (!isLast && bound >= header.compressedSize)) return undefined;
    bounds[chunk - first] = previous = bound;
  }
  return bounds;
}
