// The exports of the patch kernel, a WebAssembly module of its own that only the making of patches loads.
export { findCopies } from './copies';
export { addDifferences, beginDifferences, differenceCount, gapBytes } from './differences';
export { COPIES, DIFFERENCES, GAPS, NEW, OLD, SAMPLES } from './memory';
export { sample } from './samples';
