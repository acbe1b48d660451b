// The entry point of the kernel: what the WebAssembly module exports. src/engine/codec/kernel.ts declares the same list
// for JavaScript, and docs/kernel.md is the guide to the rest.
export { CRC_INPUT, CRC_INPUT_BYTES, crc32, crc32At } from './crc32';
export { OUTPUT as DEFLATE_OUTPUT } from './deflate/bits';
export { deflate } from './deflate/compress';
export { INPUT as DEFLATE_INPUT, INPUT_BYTES as DEFLATE_INPUT_BYTES } from './deflate/input';
export { looksCompressible } from './deflate/sample';
export { INPUT as INFLATE_INPUT, INPUT_BYTES as INFLATE_INPUT_BYTES } from './inflate/bits';
export {
  beginInflate,
  compactInflateState,
  inflate,
  inflateOutputEnd,
  inflateOutputStart,
  inflateUsed,
  isBetweenBlocks,
} from './inflate/decompress';
export { STATE as INFLATE_STATE } from './inflate/state';
export { compareHeaders } from './rows/compare';
export { describeHeaders, HEADER_FACTS, HEADER_NAMES } from './rows/describe';
export { unpackRow } from './rows/unpack';
