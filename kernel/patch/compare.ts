// Compares bytes of the new file with bytes of the old one, sixteen at a time. Positions count from `NEW` and `OLD`.
import { NEW, OLD } from './memory';

/** Multiplying by it stirs every bit of a word into the top ones. It is odd, and near 2^64 divided by the golden ratio. */
export const MIXER: u64 = ((<u64>0x9e3779b9) << 32) | 0x7f4a7c15;

/** One bit for each of the next 16 bytes, set where the two differ. */
// @inline
export function unequalBits(newAt: i32, oldAt: i32): i32 {
  return i8x16.bitmask(i8x16.ne(v128.load(NEW + newAt), v128.load(OLD + oldAt)));
}

// @inline
export function isEqual(newAt: i32, oldAt: i32): bool {
  return load<u8>(NEW + newAt) === load<u8>(OLD + oldAt);
}

/** How many bytes agree before the first that does not, up to `most`. */
// @inline
export function equalLength(newAt: i32, oldAt: i32, most: i32): i32 {
  let length = 0;
  while (length < most) {
    const bits = unequalBits(newAt + length, oldAt + length);
    if (bits !== 0) {
      length += ctz(bits);
      break;
    }
    length += 16;
  }
  return min(length, most);
}

/** How many of the next `length` bytes differ. It may stop counting once that is over `enough`. */
// @inline
export function countUnequal(newAt: i32, oldAt: i32, length: i32, enough: i32): i32 {
  let count = 0;
  for (let done = 0; done < length && count <= enough; done += 16) {
    count += popcnt(unequalBits(newAt + done, oldAt + done) & ((1 << min(length - done, 16)) - 1));
  }
  return count;
}
