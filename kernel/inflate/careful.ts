// The steps that decode a block's content one item at a time, checking everything. They take what fast.ts leaves:
// stored bytes, the end of a block, a token that the end of the input cuts in two, and every error.
import { endBit, hasBits, nextBit, peekScaled, setNextBit } from './bits';
import { copyMatch } from './copy';
import {
  DISTANCE_INDEX_BITS,
  distanceOf,
  END_MARK,
  firstSizeOf,
  INVALID_MARK,
  LITERAL,
  LITLEN_INDEX_BITS,
  lengthOf,
  lookUpFully,
  shiftOf,
  sizeOf,
  topByteOf,
} from './entries';
import { DISTANCE_TABLE, LITLEN_TABLE, OUTPUT, Phase, Status, state } from './state';

function endBlock(): void {
  state.phase = state.lastBlock ? Phase.Finished : Phase.BlockType;
}

/** Copies from a stored block, to one byte past `limit` at most. */
export function readStoredBytes(limit: u32): Status {
  if (state.length > 0 && nextBit === endBit) return Status.NeedsInput;
  const length = min(min(state.length, (endBit - nextBit) >> 3), limit + 1 - state.decodedEnd);
  memory.copy(state.decodedEnd, nextBit >> 3, length);
  setNextBit(nextBit + (length << 3));
  state.decodedEnd += length;
  state.length -= length;
  if (state.length === 0) endBlock();
  return Status.Continue;
}

export function readLitlen(): Status {
  const scaled = peekScaled();
  const entry = lookUpFully(LITLEN_TABLE, LITLEN_INDEX_BITS, scaled);
  if (!hasBits(firstSizeOf(entry))) return Status.NeedsInput;
  if (shiftOf(entry) === INVALID_MARK) return Status.BadLitlen;
  setNextBit(nextBit + firstSizeOf(entry));
  if (shiftOf(entry) === END_MARK) {
    endBlock();
  } else if (entry & LITERAL) {
    store<u8>(state.decodedEnd++, topByteOf(entry));
  } else {
    state.length = lengthOf(entry, scaled);
    state.phase = Phase.Distance;
  }
  return Status.Continue;
}

export function readDistance(): Status {
  const scaled = peekScaled();
  const entry = lookUpFully(DISTANCE_TABLE, DISTANCE_INDEX_BITS, scaled);
  if (!hasBits(sizeOf(entry))) return Status.NeedsInput;
  if (shiftOf(entry) === INVALID_MARK) return Status.BadDistance;
  const distance = distanceOf(entry, scaled);
  setNextBit(nextBit + sizeOf(entry));
  if (distance > state.decodedEnd - OUTPUT) return Status.DistanceTooFar;
  copyMatch(state.decodedEnd, distance, state.length);
  state.decodedEnd += state.length;
  state.phase = Phase.Litlen;
  return Status.Continue;
}
