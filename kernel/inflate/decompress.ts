// The decoder's entry point. It runs the steps of header.ts, fast.ts and careful.ts in turn, and manages the output.
//
// The decoder stops only once it is past the caller's limit, and keeps the excess for the next call. So no match is
// ever half copied, and a stream that ends exactly at the limit is seen to end.
import { WINDOW_BYTES } from '../format';
import { closeInput, INPUT, openInput } from './bits';
import { readDistance, readLitlen, readStoredBytes } from './careful';
import { decodeFast } from './fast';
import { readBlockType, readCodeCounts, readCodeLengths, readPrecodeLengths, readStoredLength } from './header';
import { DEFLATE64_WINDOW_BYTES, OUTPUT, OUTPUT_CAPACITY, OUTPUT_END, Phase, STATE, Status, state } from './state';

// The results of the last call of `inflate`, beside its status.
export let inflateUsed: u32 = 0;
export let inflateOutputStart: u32 = 0;
export let inflateOutputEnd: u32 = 0;

export function beginInflate(deflate64: bool): void {
  if (deflate64 !== state.deflate64) state.fixedTables = false;
  state.deflate64 = deflate64;
  state.phase = Phase.BlockType;
  state.carriedBits = 0;
  state.decodedEnd = OUTPUT;
  state.deliveredEnd = OUTPUT;
}

/** Drops the delivered output that no match can reach any more. */
function slideWindow(): void {
  const windowBytes = state.deflate64 ? DEFLATE64_WINDOW_BYTES : WINDOW_BYTES;
  if (state.deliveredEnd - OUTPUT <= windowBytes) return;
  const dropped = state.deliveredEnd - OUTPUT - windowBytes;
  state.deliveredEnd -= dropped;
  state.decodedEnd -= dropped;
  memory.copy(OUTPUT, OUTPUT + dropped, state.decodedEnd - OUTPUT);
}

/** Makes the state as short as it can be, and returns its size in bytes. */
export function compactInflateState(): u32 {
  slideWindow();
  return state.decodedEnd - STATE;
}

/** Whether the next byte of input starts a block, with no output held back. Another decoder could then start there. */
export function isBetweenBlocks(): bool {
  return state.phase === Phase.BlockType && state.carriedBits === 0 && state.deliveredEnd === state.decodedEnd;
}

function readSymbols(limit: u32): Status {
  decodeFast(limit);
  return state.phase === Phase.Litlen && state.decodedEnd <= limit ? readLitlen() : Status.Continue;
}

function step(limit: u32): Status {
  switch (state.phase) {
    case Phase.BlockType:
      return readBlockType();
    case Phase.StoredLength:
      return readStoredLength();
    case Phase.StoredBytes:
      return readStoredBytes(limit);
    case Phase.CodeCounts:
      return readCodeCounts();
    case Phase.PrecodeLengths:
      return readPrecodeLengths();
    case Phase.CodeLengths:
      return readCodeLengths();
    case Phase.Litlen:
      return readSymbols(limit);
    case Phase.Distance:
      return readDistance();
    default:
      return Status.Done;
  }
}

/** Decodes INPUT from offset `start` to `end`, and delivers at most `maxOutput` bytes. */
export function inflate(start: u32, end: u32, maxOutput: u32): Status {
  const room = min(maxOutput, OUTPUT_CAPACITY);
  if (state.deliveredEnd + room > OUTPUT_END) slideWindow();
  const limit = state.deliveredEnd + room;
  openInput(INPUT + start, INPUT + end);

  let status = Status.Continue;
  while (status === Status.Continue) status = state.decodedEnd > limit ? Status.OutputFull : step(limit);

  inflateUsed = closeInput(INPUT + start, status === Status.NeedsInput);
  inflateOutputStart = state.deliveredEnd;
  inflateOutputEnd = min(state.decodedEnd, limit);
  state.deliveredEnd = inflateOutputEnd;
  return status;
}
