// Picks places in a file by their content alone, so that two files which share bytes pick the same ones there.
import { MIXER } from './compare';
import { MOST_SAMPLES, NEW, SAMPLES } from './memory';

/** Short enough to fit between the changed names of minified code, or the changed addresses of machine code. */
const SAMPLED_BYTES = 16;

/**
 * Fills `SAMPLES` from the first `length` bytes of `NEW`, and returns how many there are. A place is picked if its hash
 * is at most `threshold`, so a lower threshold picks some of those that a higher one does.
 */
export function sample(length: i32, threshold: u32): u32 {
  let count: u32 = 0;
  let previous: u64 = 0;
  for (let at = 0; at <= length - SAMPLED_BYTES; at++) {
    const first = (load<u64>(NEW + at) + 1) * MIXER;
    const hash = (rotl<u64>(first, 32) ^ load<u64>(NEW + at, 8)) * MIXER;
    // A run of one byte, or of a short pattern, counts once.
    if (<u32>(hash >> 32) > threshold || hash === previous) continue;
    previous = hash;
    // Thirty bits, which JavaScript keeps as a small integer.
    store<u32>(SAMPLES + count * 8, <u32>(((hash ^ first) * MIXER) >> 34));
    store<u32>(SAMPLES + count * 8, at, 4);
    if (++count === MOST_SAMPLES) break;
  }
  return count;
}
