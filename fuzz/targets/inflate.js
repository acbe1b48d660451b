// Mutated DEFLATE streams. The kernel must judge each as zlib does, however often it is interrupted.
import assert from 'node:assert/strict';
import { constants, deflateRawSync, inflateRawSync } from 'node:zlib';
import { resumeInflate, suspendInflate } from '#internal/engine/codec/inflate.js';
import { prose } from '../../test/support/data.js';
import { LEVELS } from '../../test/support/deflate-inputs.js';
import { deflateAll, inflateAll } from '../../test/support/kernel.js';
import { mutateBytes, repeatedly } from '../mutate-bytes.js';
import { outcomeOf } from '../verdict.js';
import { someData } from './deflate.js';

const STRATEGIES = ['DEFAULT_STRATEGY', 'FILTERED', 'HUFFMAN_ONLY', 'RLE', 'FIXED'].map(
  (name) => constants[`Z_${name}`],
);
const OTHER_STREAM = deflateRawSync(prose(600));

export function generate(_, random) {
  const data = someData(random, 40_000);
  const level = random.pick(LEVELS);
  const sound = random.chance(0.3)
    ? deflateAll(data, level)
    : deflateRawSync(data, { level, strategy: random.pick(STRATEGIES), memLevel: 1 + random.below(9) });
  // Each is at least a 300th of the whole, which bounds the number of calls.
  const pieceOf = ({ length }) => 1 + Math.floor(length / 300) + random.skewed(length);
  return {
    stream: random.chance(0.15) ? sound : repeatedly(sound, random, mutateBytes),
    inputBytes: pieceOf(sound),
    outputBytes: pieceOf(data),
    deflate64: random.chance(0.15),
  };
}

function decodeAnotherStream() {
  const state = suspendInflate();
  inflateAll(OTHER_STREAM);
  resumeInflate(state);
}

async function byKernel(stream, options) {
  const { value, code } = await outcomeOf(['CORRUPT_DATA'], () => inflateAll(stream, options));
  return value?.done ? { used: value.used, output: value.output } : { code: code ?? 'TRUNCATED' };
}

function byZlib(stream) {
  try {
    const { buffer, engine } = inflateRawSync(stream, { info: true });
    return { used: engine.bytesWritten, output: buffer };
  } catch (error) {
    if (!error.code?.startsWith('Z_')) throw error;
    return {};
  }
}

function assertSame(left, right, message) {
  assert.ok(left.used === right.used && (!left.output || left.output.equals(right.output)), message);
}

export async function check({ stream, inputBytes, outputBytes, deflate64 }) {
  const whole = await byKernel(stream, { deflate64 });
  // A mutation can make the output far longer than `outputBytes` was chosen for.
  const pieces = { inputBytes, outputBytes: Math.max(outputBytes, (whole.output?.length ?? 0) >> 9) };
  const interrupted = await byKernel(stream, { deflate64, ...pieces, between: decodeAnotherStream });
  assertSame(whole, interrupted, 'interrupting the kernel changes its result');
  if (!deflate64) assertSame(whole, byZlib(stream), `zlib disagrees with the kernel's ${whole.code ?? 'output'}`);
  return whole.code;
}
