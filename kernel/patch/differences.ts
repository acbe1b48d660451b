// Lists the bytes in which copies differ from the old file: in `GAPS` how many copied bytes before each need no change, as
// a variable-length number, and in `DIFFERENCES` what to add to it.
import { equalLength } from './compare';
import { DIFFERENCES, GAPS, NEW, OLD } from './memory';

export let gapBytes: u32 = 0;
export let differenceCount: u32 = 0;
/** A gap runs on from one copy into the next. */
let gap: u32 = 0;

export function beginDifferences(): void {
  gapBytes = differenceCount = gap = 0;
}

export function addDifferences(newAt: i32, oldAt: i32, length: i32): void {
  for (let done = 0; ; done++) {
    const equal = equalLength(newAt + done, oldAt + done, length - done);
    gap += equal;
    done += equal;
    if (done === length) return;
    for (; gap >= 0x80; gap >>= 7) store<u8>(GAPS + gapBytes++, gap | 0x80);
    store<u8>(GAPS + gapBytes++, gap);
    gap = 0;
    store<u8>(DIFFERENCES + differenceCount++, load<u8>(NEW + newAt + done) - load<u8>(OLD + oldAt + done));
  }
}
