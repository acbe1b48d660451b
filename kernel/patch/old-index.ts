// Finds where in the old file some bytes of the new one stand. Positions are sorted into buckets by a hash of their next
// eight bytes, and rise within a bucket. So the search can look first where the match is expected, which is what tells
// the right one among the thousands that common text has.
import { equalLength, MIXER } from './compare';
import { BUCKETS, MOST_BUCKET_BITS, NEW, OLD, POSITIONS } from './memory';

export const HASHED_BYTES = 8;
/** How many positions are tried on each side of the expected one. */
const NEIGHBOURS = 8;
/** Up to this size every fourth position is in the index, and above it every eighth, which is twice as quick. */
const DENSE_BYTES = 1 << 20;

let oldLength = 0;
let newLength = 0;
let bucketShift: u32 = 0;
/** Only every so many positions are in the index. */
export let stride = 1;
/** Where the match of the last `findMatch` starts. */
export let matchStart = 0;

/** The top bits choose the bucket. The low eight are kept beside the position, and spare most looks at the old file. */
// @inline
function hashAt(address: u32): u32 {
  return <u32>((load<u64>(address) * MIXER) >> 32);
}

// @inline
function bucketOf(hash: u32): u32 {
  return BUCKETS + ((hash >> bucketShift) << 2);
}

/** A counting sort. Afterwards each bucket holds the address of its first position. */
export function buildIndex(oldBytes: i32, newBytes: i32): void {
  oldLength = oldBytes;
  newLength = newBytes;
  const step = oldBytes <= DENSE_BYTES ? 4 : 8;
  stride = step;
  const count = oldBytes < HASHED_BYTES ? 0 : (oldBytes - HASHED_BYTES) / step + 1;
  const bits = min<u32>(max<u32>(32 - clz(count), 6) - 2, MOST_BUCKET_BITS);
  bucketShift = 32 - bits;
  const lastBucket = BUCKETS + (4 << bits);
  memory.fill(BUCKETS, 0, lastBucket + 4 - BUCKETS);
  for (let position = (count - 1) * step; position >= 0; position -= step) {
    const bucket = bucketOf(hashAt(OLD + position));
    store<u32>(bucket, load<u32>(bucket) + 4);
  }
  let end = POSITIONS;
  for (let bucket = BUCKETS; bucket <= lastBucket; bucket += 4) {
    end += load<u32>(bucket);
    store<u32>(bucket, end);
  }
  for (let position = (count - 1) * step; position >= 0; position -= step) {
    const hash = hashAt(OLD + position);
    const slot = load<u32>(bucketOf(hash)) - 4;
    store<u32>(bucketOf(hash), slot);
    store<u32>(slot, (position << 8) | (hash & 0xff));
  }
}

/** About how many matching bytes it takes to pay for saying that a copy starts this far from where it was expected. */
// @inline
export function priceOfMove(distance: i32): i32 {
  return 8 + (32 - clz(abs(distance)));
}

/** The length of the best exact match for the new bytes at `newAt`, or 0. It sets `matchStart`. */
export function findMatch(newAt: i32, expected: i32): i32 {
  const hash = hashAt(NEW + newAt);
  let first = load<u32>(bucketOf(hash));
  let end = load<u32>(bucketOf(hash), 4);
  const reach = <u32>NEIGHBOURS * 4;
  if (end - first > 2 * reach) {
    let low = first + reach;
    let high = end - reach;
    while (low < high) {
      const middle = ((low + high) >> 3) << 2;
      if (<i32>(load<u32>(middle) >> 8) < expected) low = middle + 4;
      else high = middle;
    }
    first = low - reach;
    end = low + reach;
  }
  let bestLength = 0;
  let bestWorth = i32.MIN_VALUE;
  for (let slot = first; slot < end; slot += 4) {
    const listed = load<u32>(slot);
    if (((listed ^ hash) & 0xff) !== 0) continue;
    const start = <i32>(listed >> 8);
    const length = equalLength(newAt, start, min(newLength - newAt, oldLength - start));
    const worth = length - priceOfMove(start - expected);
    if (length < HASHED_BYTES || worth <= bestWorth) continue;
    bestWorth = worth;
    bestLength = length;
    matchStart = start;
  }
  return bestLength;
}
