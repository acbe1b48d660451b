// Gathers parsed segments into blocks, and hands each to block.ts. A segment starts a new block when codes of its own
// would pay for their header.
import { clear, copy, VECTOR_BYTES } from '../arrays';
import { DISTANCE_SLOTS, LITLEN_SLOTS, SYMBOL_SLOTS } from '../format';
import { writeBlock } from './block';
import { distinctSymbols, entropyBits } from './entropy';
import { COUNTS_BYTES, MAX_BLOCK_TOKENS, SEGMENT_COUNTS, setTokensEnd, TOKEN_BYTES, TOKENS, tokensEnd } from './tokens';

// About what a header takes: a fixed part, and a code length for each symbol in use. Lower figures
// make more blocks, which follow the data more closely but take longer to write and to read.
const HEADER_BITS: f32 = 100;
const HEADER_BITS_PER_SYMBOL: f32 = 3;

/** How often each symbol occurs in the open block. */
export const BLOCK_COUNTS = <u32>memory.data(COUNTS_BYTES, 16);
const MERGED_COUNTS = <u32>memory.data(COUNTS_BYTES, 16);

// The open block: its input, its tokens, and the entropy of its symbols.
let blockStart: u32 = 0;
let blockEnd: u32 = 0;
let blockTokensEnd: u32 = 0;
let blockBits: f32 = 0;

function symbolBits(counts: u32): f32 {
  return entropyBits(counts, LITLEN_SLOTS) + entropyBits(counts + LITLEN_SLOTS * 4, DISTANCE_SLOTS);
}

function mergeCounts(): void {
  for (let offset: u32 = 0; offset < COUNTS_BYTES; offset += VECTOR_BYTES) {
    const sums = i32x4.add(v128.load(BLOCK_COUNTS + offset), v128.load(SEGMENT_COUNTS + offset));
    v128.store(MERGED_COUNTS + offset, sums);
  }
}

function splitPays(mergedBits: f32): bool {
  const headerBits = HEADER_BITS + HEADER_BITS_PER_SYMBOL * f32(distinctSymbols(SEGMENT_COUNTS, SYMBOL_SLOTS));
  return blockBits + symbolBits(SEGMENT_COUNTS) + headerBits < mergedBits;
}

/** Writes the open block, and opens another with the newest segment. */
function splitBeforeSegment(): void {
  writeBlock(blockStart, blockEnd, blockTokensEnd, BLOCK_COUNTS, false);
  const segmentTokenBytes = tokensEnd - blockTokensEnd;
  memory.copy(TOKENS, blockTokensEnd, segmentTokenBytes);
  setTokensEnd(TOKENS + segmentTokenBytes);
  copy(BLOCK_COUNTS, SEGMENT_COUNTS, COUNTS_BYTES);
  blockStart = blockEnd;
  blockBits = symbolBits(BLOCK_COUNTS);
}

export function openBlock(start: u32): void {
  blockStart = start;
  blockEnd = start;
  blockTokensEnd = TOKENS;
  setTokensEnd(TOKENS);
  clear(BLOCK_COUNTS, COUNTS_BYTES);
}

/** Takes the segment that has just been parsed, up to position `end`. */
export function addSegment(end: u32): void {
  mergeCounts();
  const mergedBits = symbolBits(MERGED_COUNTS);
  const full = tokensEnd > TOKENS + MAX_BLOCK_TOKENS * TOKEN_BYTES;
  if (blockEnd > blockStart && (full || splitPays(mergedBits))) {
    splitBeforeSegment();
  } else {
    copy(BLOCK_COUNTS, MERGED_COUNTS, COUNTS_BYTES);
    blockBits = mergedBits;
  }
  blockEnd = end;
  blockTokensEnd = tokensEnd;
  clear(SEGMENT_COUNTS, COUNTS_BYTES);
}

export function closeBlock(last: bool): void {
  writeBlock(blockStart, blockEnd, blockTokensEnd, BLOCK_COUNTS, last);
}
