// The steps that read the start of a block: its type, and then its stored length or the codes to build tables for.
import { clear, get8, set8, VECTOR_BYTES } from '../arrays';
import {
  CODE_COUNTS_BITS,
  DISTANCE_SLOTS,
  DISTANCE_SYMBOLS,
  DYNAMIC_BLOCK,
  END_OF_BLOCK,
  FIRST_LENGTH_SYMBOL,
  FIXED_BLOCK,
  LITLEN_SLOTS,
  LITLEN_SYMBOLS,
  MAX_PRECODE_BITS,
  MIN_PRECODE_LENGTHS,
  PRECODE_LENGTH_BITS,
  PRECODE_ORDER,
  PRECODE_SYMBOLS,
  REPEAT_PREVIOUS,
  STORED_BLOCK,
  setFixedLengths,
  shortestRun,
} from '../format';
import { bitsAt, endBit, hasBits, nextBit, setNextBit, takeBits } from './bits';
import { baseOf, DISTANCE_INDEX_BITS, extraOf, LITLEN_INDEX_BITS, lookUp, SCALE_BITS, sizeOf } from './entries';
import { DISTANCE_MEANINGS, LITLEN_MEANINGS, PRECODE_MEANINGS, setDialect } from './meanings';
import { addPairs, addShortLengths, fillSecondLiterals } from './shortcuts';
import { CODE_LENGTHS, DISTANCE_TABLE, LITLEN_TABLE, Phase, PRECODE_TABLE, Status, state } from './state';
import { buildTable } from './tables';

/** Pairs save up to a tenth of the decoding. With less input than this at hand, that does not pay for making them. */
const MIN_PAIRED_INPUT_BITS: u32 = 8 * 3000;

/** Builds a block's tables from CODE_LENGTHS. Returns false if those do not make two codes. */
function buildBlockTables(litlenCount: u32, distanceCount: u32): bool {
  setDialect(state.deflate64);
  if (!buildTable(LITLEN_TABLE, LITLEN_INDEX_BITS, CODE_LENGTHS, litlenCount, LITLEN_MEANINGS, true)) return false;
  addShortLengths(litlenCount);
  fillSecondLiterals();
  if (hasBits(MIN_PAIRED_INPUT_BITS)) addPairs();
  const distanceLengths = CODE_LENGTHS + litlenCount;
  return buildTable(DISTANCE_TABLE, DISTANCE_INDEX_BITS, distanceLengths, distanceCount, DISTANCE_MEANINGS, true);
}

function useFixedCodes(): void {
  if (state.fixedTables) return;
  setFixedLengths(CODE_LENGTHS);
  state.fixedTables = buildBlockTables(LITLEN_SLOTS, DISTANCE_SLOTS);
}

export function readBlockType(): Status {
  if (!hasBits(3)) return Status.NeedsInput;
  state.lastBlock = takeBits(1) === 1;
  const type = takeBits(2);
  if (type === STORED_BLOCK) {
    takeBits(-nextBit & 7);
    state.phase = Phase.StoredLength;
  } else if (type === FIXED_BLOCK) {
    useFixedCodes();
    state.phase = Phase.Litlen;
  } else if (type === DYNAMIC_BLOCK) {
    state.phase = Phase.CodeCounts;
  } else {
    return Status.BadBlockType;
  }
  return Status.Continue;
}

export function readStoredLength(): Status {
  if (!hasBits(32)) return Status.NeedsInput;
  state.length = takeBits(16);
  if ((state.length ^ takeBits(16)) !== 0xffff) return Status.BadStoredLength;
  state.phase = Phase.StoredBytes;
  return Status.Continue;
}

export function readCodeCounts(): Status {
  if (!hasBits(CODE_COUNTS_BITS)) return Status.NeedsInput;
  state.litlenCount = FIRST_LENGTH_SYMBOL + takeBits(5);
  state.distanceCount = 1 + takeBits(5);
  state.precodeCount = MIN_PRECODE_LENGTHS + takeBits(4);
  if (state.litlenCount > LITLEN_SYMBOLS) return Status.TooManySymbols;
  if (state.distanceCount > DISTANCE_SYMBOLS && !state.deflate64) return Status.TooManySymbols;
  clear(CODE_LENGTHS, PRECODE_SYMBOLS);
  state.lengthsRead = 0;
  state.phase = Phase.PrecodeLengths;
  return Status.Continue;
}

export function readPrecodeLengths(): Status {
  for (; state.lengthsRead < state.precodeCount; state.lengthsRead++) {
    if (!hasBits(PRECODE_LENGTH_BITS)) return Status.NeedsInput;
    set8(CODE_LENGTHS, get8(PRECODE_ORDER, state.lengthsRead), takeBits(PRECODE_LENGTH_BITS));
  }
  if (!buildTable(PRECODE_TABLE, MAX_PRECODE_BITS, CODE_LENGTHS, PRECODE_SYMBOLS, PRECODE_MEANINGS, false))
    return Status.BadCode;
  state.lengthsRead = 0;
  state.phase = Phase.CodeLengths;
  return Status.Continue;
}

/** Reads code lengths until there are `total`. Most of a small file's time goes here, so it works in locals. */
function readLengthsAndRuns(total: u32): Status {
  let status = Status.Continue;
  let count = state.lengthsRead;
  let bit = nextBit;
  while (count < total) {
    const scaled = bitsAt(bit - SCALE_BITS);
    const entry = lookUp(PRECODE_TABLE, MAX_PRECODE_BITS, scaled);
    if (bit + sizeOf(entry) > endBit) {
      status = Status.NeedsInput;
      break;
    }
    bit += sizeOf(entry);
    const symbol = baseOf(entry);
    if (symbol < REPEAT_PREVIOUS) {
      set8(CODE_LENGTHS, count++, symbol);
      continue;
    }
    const runEnd = count + shortestRun(symbol) + extraOf(entry, scaled);
    if (runEnd > total || (symbol === REPEAT_PREVIOUS && count === 0)) return Status.BadRun;
    const repeated = i8x16.splat(i8(select<u32>(get8(CODE_LENGTHS, count - 1), 0, symbol === REPEAT_PREVIOUS)));
    for (; count < runEnd; count += VECTOR_BYTES) v128.store(count, repeated, CODE_LENGTHS);
    count = runEnd;
  }
  state.lengthsRead = count;
  setNextBit(bit);
  return status;
}

export function readCodeLengths(): Status {
  const status = readLengthsAndRuns(state.litlenCount + state.distanceCount);
  if (status !== Status.Continue) return status;
  if (get8(CODE_LENGTHS, END_OF_BLOCK) === 0) return Status.NoEndOfBlock;
  state.fixedTables = false;
  if (!buildBlockTables(state.litlenCount, state.distanceCount)) return Status.BadCode;
  state.phase = Phase.Litlen;
  return Status.Continue;
}
