// The steps that read the start of a block.
import { clear, get8, set8 } from '../arrays';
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
import { hasBits, refill, takeBits, unloadBytes } from './bits';
import { baseOf, extraOf, lookUp, sizeOf } from './entries';
import { CODE_LENGTHS, Phase, PRECODE_TABLE, Status, state } from './state';
import { buildBlockTables, buildPrecodeTable } from './tables';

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
    takeBits(state.bitCount & 7);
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
  unloadBytes();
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
  if (!buildPrecodeTable()) return Status.BadCode;
  state.lengthsRead = 0;
  state.phase = Phase.CodeLengths;
  return Status.Continue;
}

/** Returns false if the run has nothing to repeat, or passes the `total` number of lengths. */
function addRun(symbol: u32, extra: u32, total: u32): bool {
  const start = state.lengthsRead;
  const end = start + shortestRun(symbol) + extra;
  if (end > total || (symbol === REPEAT_PREVIOUS && start === 0)) return false;
  const length = symbol === REPEAT_PREVIOUS ? get8(CODE_LENGTHS, start - 1) : 0;
  for (let index = start; index < end; index++) set8(CODE_LENGTHS, index, length);
  state.lengthsRead = end;
  return true;
}

export function readCodeLengths(): Status {
  const total = state.litlenCount + state.distanceCount;
  while (state.lengthsRead < total) {
    refill();
    const entry = lookUp(PRECODE_TABLE, MAX_PRECODE_BITS, state.bits);
    if (sizeOf(entry) > state.bitCount) return Status.NeedsInput;
    const bits = takeBits(sizeOf(entry));
    const symbol = baseOf(entry);
    if (symbol < REPEAT_PREVIOUS) set8(CODE_LENGTHS, state.lengthsRead++, symbol);
    else if (!addRun(symbol, extraOf(entry, bits), total)) return Status.BadRun;
  }
  if (get8(CODE_LENGTHS, END_OF_BLOCK) === 0) return Status.NoEndOfBlock;
  state.fixedTables = false;
  if (!buildBlockTables(state.litlenCount, state.distanceCount)) return Status.BadCode;
  state.phase = Phase.Litlen;
  return Status.Continue;
}
