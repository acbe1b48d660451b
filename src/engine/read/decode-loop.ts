// The inner loop of every job that decodes: from stored or deflated input, through kernel memory, to a callback.

import { concat, copyOf } from '../base/bytes.js';
import { crc32 } from '../codec/crc32.js';
import { beginInflate, inflate, inflateInput, resumeInflate, suspendInflate } from '../codec/inflate.js';
import { Method } from '../format/constants.js';
import { checkContent, checkGrowth, endsEarly, nameDecoderError } from './content-checks.js';
import type { EntryCoding } from './entry-coding.js';

export interface DecoderInput {
  length: number;
  /** Copies `length` bytes from `offset` to the start of `target`. */
  load(offset: number, length: number, target: Uint8Array): void;
}

export interface DecoderResult {
  /** Input consumed. At the end of a deflated stream this is exact. */
  used: number;
  /** Whether the deflated stream has ended; for stored data, whether the input has. */
  done: boolean;
  /** Whether the pump stopped at `maxOutput`. */
  full: boolean;
  /** Lets the next pump, on any thread, go on. */
  state: Uint8Array | undefined;
}

export function inputOf(bytes: Uint8Array): DecoderInput {
  return {
    length: bytes.length,
    load: (offset, length, target) =>
      target.set(length === bytes.length ? bytes : bytes.subarray(offset, offset + length)),
  };
}

/** Each piece given to `onOutput` is valid only during that call. */
export function runDecoder(
  coding: EntryCoding,
  state: Uint8Array | undefined,
  input: DecoderInput,
  maxOutput: number,
  onOutput: (piece: Uint8Array) => void,
): DecoderResult {
  try {
    return coding.method === Method.store
      ? copy(input, maxOutput, onOutput)
      : decompress(coding, state, input, maxOutput, onOutput);
  } catch (error) {
    throw nameDecoderError(error, coding);
  }
}

/** The checked content of unencrypted data, in a buffer of its own that grows only with what is really there. */
export function decodeWhole(coding: EntryCoding, packed: Uint8Array): Uint8Array {
  const pieces: Uint8Array[] = [];
  let size = 0;
  let crc = 0;
  const keep = (piece: Uint8Array): void => {
    size += piece.length;
    checkGrowth(coding, size);
    crc = crc32(piece, crc);
    pieces.push(copyOf(piece));
  };
  if (coding.method === Method.store) keep(packed);
  else if (!runDecoder(coding, undefined, inputOf(packed), Infinity, keep).done) throw endsEarly(coding);
  checkContent(coding, size, crc);
  return pieces.length === 1 ? (pieces[0] as Uint8Array) : concat(pieces);
}

/** Fills the kernel's input from `offset` on, and returns the count. */
function loadWindow(input: DecoderInput, offset: number): number {
  const window = inflateInput();
  const length = Math.min(window.length, input.length - offset);
  input.load(offset, length, window);
  return length;
}

function copy(input: DecoderInput, maxOutput: number, onOutput: (piece: Uint8Array) => void): DecoderResult {
  let used = 0;
  while (used < input.length && used < maxOutput) {
    const length = loadWindow(input, used);
    onOutput(inflateInput().subarray(0, length));
    used += length;
  }
  return { used, done: used === input.length, full: used < input.length, state: undefined };
}

function decompress(
  coding: EntryCoding,
  state: Uint8Array | undefined,
  input: DecoderInput,
  maxOutput: number,
  onOutput: (piece: Uint8Array) => void,
): DecoderResult {
  if (state) resumeInflate(state);
  else beginInflate(coding.method === Method.deflate64);
  let used = 0;
  let room = maxOutput;
  let start = 0;
  let end = loadWindow(input, 0);
  for (;;) {
    const step = inflate(start, end, room);
    start += step.used;
    used += step.used;
    room -= step.output.length;
    if (step.output.length > 0) onOutput(step.output);
    if (step.status === 'done') return { used, done: true, full: false, state: undefined };
    const starved = step.status === 'needs-input' && used === input.length;
    if (starved || room === 0) return { used, done: false, full: !starved, state: suspendInflate() };
    if (step.status === 'output-full') continue;
    start = 0;
    end = loadWindow(input, used);
  }
}
