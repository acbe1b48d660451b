// The kernel alone against Node's zlib: one thread, one process, taking turns.
import assert from 'node:assert/strict';
import { deflateRawSync, inflateRawSync } from 'node:zlib';
import { beginInflate, inflate, inflateInput } from '../build/internal/engine/codec/inflate.js';
import { deflateAll, deflateChunks, inflateAll } from '../test/support/kernel.js';

const LEVELS = [1, 2, 3, 4, 5, 6, 7, 8, 9];
const MAX_ROUNDS = 9;
/** No further round of one comparison starts after this long. */
const ROW_MILLISECONDS = 700;

/** Each contender's best speed in MB/s. The best of several turns is the one least disturbed by other processes. */
function race(bytes, ...contenders) {
  const best = contenders.map(() => Infinity);
  const deadline = performance.now() + ROW_MILLISECONDS;
  for (let round = 0; round < MAX_ROUNDS && performance.now() < deadline; round++) {
    for (const [index, contender] of contenders.entries()) {
      const start = performance.now();
      contender();
      best[index] = Math.min(best[index], performance.now() - start);
    }
  }
  return best.map((milliseconds) => bytes / milliseconds / 1000);
}

function speeds([ours, zlib]) {
  return { 'our MB/s': Math.round(ours), 'zlib MB/s': Math.round(zlib), 'speed ratio': ours / zlib };
}

function deflateRow({ name, bytes }, level) {
  const ours = deflateAll(bytes, level);
  assert.ok(inflateRawSync(ours).equals(bytes), `level ${level} changed ${name}`);
  let theirs;
  const measured = race(
    bytes.length,
    () => Array.from(deflateChunks(bytes, level)),
    () => {
      theirs = deflateRawSync(bytes, { level, chunkSize: bytes.length + 1024 });
    },
  );
  return { sample: name, operation: 'deflate', level, ...speeds(measured), 'size ratio': ours.length / theirs.length };
}

/** Decodes as the readers do, which use each piece of output where it lies. */
function inflateInPlace(stream) {
  const input = inflateInput();
  beginInflate(false);
  for (let used = 0, done = false; !done; ) {
    const piece = stream.subarray(used, used + input.length);
    input.set(piece);
    const result = inflate(0, piece.length, Infinity);
    used += result.used;
    done = result.status === 'done';
  }
}

/** zlib's time includes allocating its output, which Node gives no way to avoid. */
function inflateRow({ name, bytes }) {
  const stream = deflateRawSync(bytes, { level: 6 });
  assert.ok(inflateAll(stream).output.equals(bytes), `inflate changed ${name}`);
  const measured = race(
    bytes.length,
    () => inflateInPlace(stream),
    () => inflateRawSync(stream, { chunkSize: bytes.length + 1024 }),
  );
  return { sample: name, operation: 'inflate', level: 6, ...speeds(measured) };
}

/** Takes `{ name, bytes }` samples, and gives a row for each level of each, and one for inflating zlib's level 6. */
export async function benchKernel(samples) {
  return samples.flatMap((sample) => [...LEVELS.map((level) => deflateRow(sample, level)), inflateRow(sample)]);
}
