// All that a stream in progress consists of, which every step of the decoder reads and updates. It is one stretch of
// memory, so that a copy of it can go on in another thread.
import { SYMBOL_SLOTS } from '../format';
import { LITLEN_NEXT, LITLEN_TABLE_BYTES, PRECODE_TABLE_BYTES, SECOND_LITERAL_TABLE_BYTES } from './entries';

/** What the decoder reads next. */
export enum Phase {
  BlockType,
  StoredLength,
  StoredBytes,
  CodeCounts,
  PrecodeLengths,
  CodeLengths,
  Litlen,
  Distance,
  Finished,
}

/** How a step ends. src/engine/codec/inflate.ts has the same list from `Done` on. */
export enum Status {
  Continue = -1,
  Done,
  NeedsInput,
  OutputFull,
  BadBlockType,
  BadStoredLength,
  TooManySymbols,
  BadRun,
  BadCode,
  NoEndOfBlock,
  BadLitlen,
  BadDistance,
  DistanceTooFar,
}

@unmanaged
class State {
  /** The last eight bytes that calls have used, and how many bits at their end are not consumed yet: under 32. */
  carriedBytes: u64;
  carriedBits: u32;
  phase: Phase;
  deflate64: bool;
  lastBlock: bool;
  /** Whether the tables hold the fixed codes, which a run of small blocks or files then need not rebuild. */
  fixedTables: bool;
  /** The bytes left in a stored block, or the length of the match whose distance comes next. */
  length: u32;
  // The numbers of code lengths that a dynamic header announces, and how many of the current kind have been read.
  litlenCount: u32;
  distanceCount: u32;
  precodeCount: u32;
  lengthsRead: u32;
  /** The address after the last byte decoded. */
  decodedEnd: u32;
  /** The address after the last byte handed to the caller. */
  deliveredEnd: u32;
}

export const DEFLATE64_WINDOW_BYTES: u32 = 65536;
/** The most output of one call. Sliding the window after this much costs little, and it fits an L2 cache. */
export const OUTPUT_CAPACITY: u32 = 512 * 1024;
/** The decoder always finishes a match: up to 65,538 bytes in Deflate64, copied in whole vectors. */
const OVERRUN_BYTES: u32 = 65538 + 64;

/** Room for `State`, in whole vectors. */
const FIELDS_BYTES: u32 = 64;
/** The distance table needs 6 KiB with its subtables. The rest is a gap that puts the next table where it must be. */
const DISTANCE_TABLE_BYTES: u32 = LITLEN_NEXT;
const TABLES_BYTES: u32 = PRECODE_TABLE_BYTES + LITLEN_TABLE_BYTES + DISTANCE_TABLE_BYTES + SECOND_LITERAL_TABLE_BYTES;
const OUTPUT_BYTES: u32 = DEFLATE64_WINDOW_BYTES + OUTPUT_CAPACITY;

/** Room for a run of code lengths to be stored in whole vectors. */
const CODE_LENGTHS_BYTES: u32 = SYMBOL_SLOTS + 64;
const STATE_BYTES: u32 = FIELDS_BYTES + CODE_LENGTHS_BYTES + TABLES_BYTES + OUTPUT_BYTES + OVERRUN_BYTES;

export const STATE = <u32>memory.data(STATE_BYTES, 16);
export const CODE_LENGTHS: u32 = STATE + FIELDS_BYTES;
export const PRECODE_TABLE: u32 = CODE_LENGTHS + CODE_LENGTHS_BYTES;
export const LITLEN_TABLE: u32 = PRECODE_TABLE + PRECODE_TABLE_BYTES;
export const DISTANCE_TABLE: u32 = LITLEN_TABLE + LITLEN_TABLE_BYTES;
/** What a literal is followed by, if that is a literal too. See fast.ts. */
export const SECOND_LITERAL_TABLE: u32 = DISTANCE_TABLE + DISTANCE_TABLE_BYTES;
/** The window and then new output. Every byte from here to `decodedEnd` belongs to the current stream. */
export const OUTPUT: u32 = SECOND_LITERAL_TABLE + SECOND_LITERAL_TABLE_BYTES;
export const OUTPUT_END: u32 = OUTPUT + OUTPUT_BYTES;

export const state = changetype<State>(STATE);
