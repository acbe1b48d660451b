// Goes through the entries of a directory, which may be millions, without holding up the event loop.
import type { Lane } from '../pool/lane.js';

/** About a tenth of a millisecond of work, and few enough objects to be collected young. */
export const ENTRIES_PER_STEP = 256;

/** Calls `visit` for each number below `count`. A small archive is done at once, and then there is nothing to await. */
export function forEachInSteps(count: number, lane: Lane, visit: (index: number) => void): Promise<void> | undefined {
  if (count > ENTRIES_PER_STEP) return withPauses(count, lane, visit);
  for (let index = 0; index < count; index++) visit(index);
  return undefined;
}

async function withPauses(count: number, lane: Lane, visit: (index: number) => void): Promise<void> {
  for (let index = 0; index < count; ) {
    for (const end = Math.min(index + ENTRIES_PER_STEP, count); index < end; index++) visit(index);
    await lane.yieldIfDue();
  }
}
