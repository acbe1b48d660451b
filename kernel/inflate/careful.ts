// The steps that decode a block's content one item at a time, checking everything.
import { cursor, inputEnd, refill, setCursor, takeBits } from './bits';
import { copyMatch } from './copy';
import {
  baseOf,
  DISTANCE_INDEX_BITS,
  extraOf,
  INVALID,
  LITERAL,
  LITLEN_INDEX_BITS,
  lookUpFully,
  sizeOf,
} from './entries';
import { DISTANCE_TABLE, LITLEN_TABLE, OUTPUT, Phase, Status, state } from './state';

function endBlock(): void {
  state.phase = state.lastBlock ? Phase.Finished : Phase.BlockType;
}

/** Copies from a stored block, to one byte past `limit` at most. */
export function readStoredBytes(limit: u32): Status {
  if (state.length > 0 && cursor === inputEnd) return Status.NeedsInput;
  const length = min(min(state.length, inputEnd - cursor), limit + 1 - state.decodedEnd);
  memory.copy(state.decodedEnd, cursor, length);
  setCursor(cursor + length);
  state.decodedEnd += length;
  state.length -= length;
  if (state.length === 0) endBlock();
  return Status.Continue;
}

export function readLitlen(): Status {
  refill();
  const entry = lookUpFully(LITLEN_TABLE, LITLEN_INDEX_BITS, state.bits);
  if (sizeOf(entry) > state.bitCount) return Status.NeedsInput;
  if ((entry & INVALID) === INVALID) return Status.BadLitlen;
  const value = baseOf(entry) + extraOf(entry, takeBits(sizeOf(entry)));
  if (entry & LITERAL) {
    store<u8>(state.decodedEnd++, value);
  } else if (value === 0) {
    endBlock();
  } else {
    state.length = value;
    state.phase = Phase.Distance;
  }
  return Status.Continue;
}

export function readDistance(): Status {
  refill();
  const entry = lookUpFully(DISTANCE_TABLE, DISTANCE_INDEX_BITS, state.bits);
  if (sizeOf(entry) > state.bitCount) return Status.NeedsInput;
  if (entry & INVALID) return Status.BadDistance;
  const distance = baseOf(entry) + extraOf(entry, takeBits(sizeOf(entry)));
  if (distance > state.decodedEnd - OUTPUT) return Status.DistanceTooFar;
  copyMatch(state.decodedEnd, distance, state.length);
  state.decodedEnd += state.length;
  state.phase = Phase.Litlen;
  return Status.Continue;
}
