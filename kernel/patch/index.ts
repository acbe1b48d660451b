// The exports of the patch kernel, a WebAssembly module of its own that only the making of patches loads.
export { findCopies, HIT, HOPELESS, LOOKAHEAD, MISS, SKIP } from './copies';
export { addDifferences, beginDifferences, differenceCount, gapBytes } from './differences';
export { COPIES, DIFFERENCES, GAPS, NEW, OLD, SAMPLES } from './memory';
export { MINSTRIDE, NEIGHBOURS, PB, PM } from './old-index';
export { sample } from './samples';
