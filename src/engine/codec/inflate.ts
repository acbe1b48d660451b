// Decodes DEFLATE and Deflate64. Each thread works on one stream at a time, and can suspend it to work on another.
import { ZipError } from '../base/errors.js';
import { kernel } from './kernel.js';

// Together these follow `Status` in kernel/inflate/state.ts.
const STATUSES = ['done', 'needs-input', 'output-full'] as const;
const PROBLEMS = [
  'a block has an unknown type',
  'the length of a stored block fails its check',
  'a block declares more symbols than exist',
  'a run of code lengths does not fit its block header',
  'the code lengths of a block do not make a Huffman code',
  'a block has no code for its end',
  'a literal or length code is invalid',
  'a distance code is invalid',
  'a match reaches back before the start of the data',
];

/** The kernel takes 32-bit numbers, and delivers far less than this in one call anyway. */
const LARGEST_REQUEST = 2 ** 30;

export interface InflateResult {
  /** After 'needs-input' all the input is used. After 'output-full', pass the unused rest again, even if empty. */
  status: (typeof STATUSES)[number];
  /** Input bytes consumed. Over a whole stream they add up to exactly its length. */
  used: number;
  /** Valid until the next call of any function here. */
  output: Uint8Array;
}

/** Where the compressed bytes go. */
export function inflateInput(): Uint8Array {
  return kernel().inflateInput;
}

/** Starts a stream, in place of the one that this thread was decoding. */
export function beginInflate(deflate64: boolean): void {
  kernel().exports.beginInflate(Number(deflate64));
}

/** A copy of the current stream's state, from which any thread can go on. */
export function suspendInflate(): Uint8Array {
  const { exports, memory } = kernel();
  const start = exports.INFLATE_STATE.value;
  return memory.slice(start, start + exports.compactInflateState());
}

/** Whether the current stream has ended a block, though not its last, exactly with the input that it was given. */
export function isBetweenBlocks(): boolean {
  return kernel().exports.isBetweenBlocks() !== 0;
}

/** Makes a suspended stream the current one. */
export function resumeInflate(state: Uint8Array): void {
  const { exports, memory } = kernel();
  memory.set(state, exports.INFLATE_STATE.value);
}

/** Decodes `inflateInput()` from `start` to `end`, giving at most `maxOutput` bytes, and at most 512 KiB. */
export function inflate(start: number, end: number, maxOutput: number): InflateResult {
  const { exports, memory } = kernel();
  const outcome = exports.inflate(start, end, Math.min(maxOutput, LARGEST_REQUEST));
  const status = STATUSES[outcome];
  if (!status) throw new ZipError('CORRUPT_DATA', PROBLEMS[outcome - STATUSES.length] as string);
  const output = memory.subarray(exports.inflateOutputStart.value, exports.inflateOutputEnd.value);
  return { status, used: exports.inflateUsed.value, output };
}
