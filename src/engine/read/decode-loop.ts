// The inner loop of every job that decodes: from stored or deflated input, through kernel memory, to a callback.

import { beginInflate, inflate, inflateInput, resumeInflate, suspendInflate } from '../codec/inflate.js';
import { Method } from '../format/constants.js';
import { ContentCheck, endsEarly, nameDecoderError } from './content-checks.js';
import { EntryDecryptor } from './decrypt.js';
import type { EntryCoding } from './entry-coding.js';
import { WholeContent } from './whole-content.js';

/** The piece is valid only during the call. */
export type WritePiece = (piece: Uint8Array) => void;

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
  /** Whether it stopped at `maxOutput`. */
  full: boolean;
  /** Lets the next step, on any thread, go on. */
  state: Uint8Array | undefined;
}

export function inputOf(bytes: Uint8Array): DecoderInput {
  return {
    length: bytes.length,
    load: (offset, length, target) =>
      target.set(length === bytes.length ? bytes : bytes.subarray(offset, offset + length)),
  };
}

export function runDecoder(
  coding: EntryCoding,
  state: Uint8Array | undefined,
  input: DecoderInput,
  maxOutput: number,
  onOutput: WritePiece,
): DecoderResult {
  try {
    return coding.method === Method.store
      ? copy(input, maxOutput, onOutput)
      : decompress(coding, state, input, maxOutput, onOutput);
  } catch (error) {
    throw nameDecoderError(error, coding);
  }
}

/** Decrypts, decodes and checks an entry whose data is all at hand. It returns only if the content passes. */
export function decodeAll(
  coding: EntryCoding,
  packed: Uint8Array,
  password: Uint8Array | undefined,
  write: WritePiece,
): void {
  let plain = packed;
  if (coding.cipher) {
    const decryptor = new EntryDecryptor(coding, coding.cipher, password as Uint8Array);
    plain = decryptor.update(packed);
    decryptor.finish();
  }
  const check = new ContentCheck(coding);
  const take: WritePiece = (piece) => {
    check.add(piece);
    write(piece);
  };
  if (coding.method === Method.store) take(plain);
  else if (!runDecoder(coding, undefined, inputOf(plain), Infinity, take).done) throw endsEarly(coding);
  check.finish();
}

/** The same, into a buffer of its own. */
export function decodeWhole(coding: EntryCoding, packed: Uint8Array, password?: Uint8Array): Uint8Array {
  const content = new WholeContent(coding.name, coding.size);
  decodeAll(coding, packed, password, (piece) => content.add(piece));
  return content.take();
}

/** Fills the kernel's input from `offset` on, and returns the count. */
function loadWindow(input: DecoderInput, offset: number): number {
  const window = inflateInput();
  const length = Math.min(window.length, input.length - offset);
  input.load(offset, length, window);
  return length;
}

function copy(input: DecoderInput, maxOutput: number, onOutput: WritePiece): DecoderResult {
  let used = 0;
  while (used < input.length && used < maxOutput) {
    const length = Math.min(loadWindow(input, used), maxOutput - used);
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
  onOutput: WritePiece,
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
    // With no room left, the input may still hold the end of the block or of the stream.
    if (starved || (room === 0 && step.status === 'output-full'))
      return { used, done: false, full: !starved, state: suspendInflate() };
    if (step.status === 'output-full') continue;
    start = 0;
    end = loadWindow(input, used);
  }
}
