// How many workers fit under `ulimit -v`. V8 ends the whole process if a new thread cannot reserve its address space.
import { readFileSync } from 'node:fs';

const MIB = 1024 * 1024;
/** V8 would reserve 512 MB for a worker's machine code, of which ours needs less than one. */
export const SMALL_CODE_RANGE = { codeRangeSizeMb: 32 };
/** A worker's machine code, heap, stack and allocator, and what it may still grow by. */
const BYTES_PER_WORKER = 256 * MIB;
/** Left for the calling thread to grow into. */
const SPARE_BYTES = 256 * MIB;

/** Infinity where there is no limit, or the system does not tell. */
export function workersThatFit(): number {
  try {
    const limit = /^Max address space +(\d+)/m.exec(readFileSync('/proc/self/limits', 'latin1'))?.[1];
    if (limit === undefined) return Infinity;
    const usedKib = /^VmSize:\s+(\d+)/m.exec(readFileSync('/proc/self/status', 'latin1'))?.[1];
    return Math.floor((Number(limit) - Number(usedKib) * 1024 - SPARE_BYTES) / BYTES_PER_WORKER);
  } catch {
    return Infinity;
  }
}
