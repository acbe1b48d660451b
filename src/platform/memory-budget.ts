// How much a call may buffer, given the memory that is left.
import { availableMemory } from '#platform';

const MIB = 1024 * 1024;
/** Enough to ride out a quarter of a second of a stalled consumer at 1 Gbit/s. More only delays the backpressure. */
const LARGEST_BUDGET = 32 * MIB;
/** Below this, a buffer no longer smooths anything. */
const SMALLEST_BUDGET = MIB;
/** Buffers are freed late by the garbage collector, and several calls may run at once. */
const SHARE = 1 / 8;

/** How many bytes it is safe to buffer between a source and its consumers. */
export function bufferBudget(available: number = availableMemory()): number {
  return Math.max(SMALLEST_BUDGET, Math.min(LARGEST_BUDGET, Math.floor(available * SHARE)));
}
