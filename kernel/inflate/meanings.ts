// What each symbol stands for, as a table entry that lacks only its codeword. tables.ts completes these for a block.
import { set32 } from '../arrays';
import {
  DISTANCE_SLOTS,
  DISTANCE_SYMBOLS,
  distanceBase,
  distanceExtraBits,
  END_OF_BLOCK,
  FIRST_LENGTH_SYMBOL,
  LITLEN_SLOTS,
  LITLEN_SYMBOLS,
  lengthBase,
  lengthExtraBits,
  MAX_MATCH,
  MAX_MATCH_SYMBOL,
  MIN_MATCH,
  PRECODE_SYMBOLS,
  runExtraBits,
} from '../format';
import {
  DISTANCE_BIAS,
  END_MARK,
  INVALID_MARK,
  LITERAL,
  LITLEN_NEXT,
  litlenMeaning,
  meaning,
  NOT_SHORT,
  specialEntry,
} from './entries';

export const PRECODE_MEANINGS = <u32>memory.data(PRECODE_SYMBOLS * 4, 16);
export const LITLEN_MEANINGS = <u32>memory.data(LITLEN_SLOTS * 4, 16);
export const DISTANCE_MEANINGS = <u32>memory.data(DISTANCE_SLOTS * 4, 16);

/** Deflate64 differs in three symbols: the last length takes 16 extra bits, and two more distances exist. */
export function setDialect(deflate64: bool): void {
  const longest = litlenMeaning(deflate64 ? 0 : MAX_MATCH - MIN_MATCH, NOT_SHORT, deflate64 ? 16 : 0);
  set32(LITLEN_MEANINGS, MAX_MATCH_SYMBOL, longest);
  for (let symbol = DISTANCE_SYMBOLS; symbol < DISTANCE_SLOTS; symbol++) {
    set32(DISTANCE_MEANINGS, symbol, deflate64 ? distanceMeaning(symbol) : specialEntry(INVALID_MARK, 0));
  }
}

function distanceMeaning(symbol: u32): u32 {
  return meaning(distanceBase(symbol) + DISTANCE_BIAS, distanceExtraBits(symbol));
}

/** A length with extra bits is NOT_SHORT until shortcuts.ts gives each of its values an entry. */
function litlenMeaningOf(symbol: u32): u32 {
  if (symbol < END_OF_BLOCK) return litlenMeaning(symbol, 0, 0) | LITERAL | LITLEN_NEXT;
  if (symbol < FIRST_LENGTH_SYMBOL) return specialEntry(END_MARK, 0);
  if (symbol >= LITLEN_SYMBOLS) return specialEntry(INVALID_MARK, 0);
  const base = lengthBase(symbol);
  const extraBits = lengthExtraBits(symbol);
  return litlenMeaning(base - MIN_MATCH, extraBits === 0 ? base : NOT_SHORT, extraBits);
}

function prepareMeanings(): void {
  for (let symbol: u32 = 0; symbol < LITLEN_SLOTS; symbol++) {
    set32(LITLEN_MEANINGS, symbol, litlenMeaningOf(symbol));
    if (symbol < DISTANCE_SYMBOLS) set32(DISTANCE_MEANINGS, symbol, distanceMeaning(symbol));
    if (symbol < PRECODE_SYMBOLS) set32(PRECODE_MEANINGS, symbol, meaning(symbol, runExtraBits(symbol)));
  }
}

prepareMeanings();
