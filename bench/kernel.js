// The measurements of the kernel and levels suites: the kernel alone against Node's zlib and libdeflate, on one thread, taking turns.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { deflateRawSync, inflateRawSync } from 'node:zlib';
import { beginInflate, inflate, inflateInput } from '../build/internal/engine/codec/inflate.js';
import { deflateAll, deflateChunks, inflateAll } from '../test/support/kernel.js';
import { loadLibdeflate } from './lib/libdeflate.js';
import { isOnPath } from './lib/processes.js';
import { workloadFolder } from './lib/workloads.js';

const SAMPLES = [
  { name: 'dictionary', workload: 'export', file: 'dictionary.txt' },
  { name: 'tables', workload: 'export', file: 'tables.csv' },
  { name: 'executable', workload: 'binary', file: 'node' },
  { name: 'JavaScript', workload: 'tree', file: 'typescript/lib/typescript.js' },
  { name: 'photo', workload: 'photos', file: 'Elephants_3840x2160.jpg' },
];

// Whole files would take zlib many minutes.
const PIECES = 8;
const PIECE_BYTES = 512 * 1024;

const LEVELS = [1, 2, 3, 4, 5, 6, 7, 8, 9];
/** The fastest, the default and the best. The levels suite shows where the others lie between them. */
const COMPARED_LEVELS = [1, 6, 9];
const LOCAL_HEADER_BYTES = 30;
const MIN_ROUNDS = 2;
const MAX_ROUNDS = 9;
/** Past MIN_ROUNDS, no further round of one comparison starts after this long. */
const ROW_MILLISECONDS = 700;

/** Pieces from all over the file, because an executable's or a table's start is not like its end. */
async function readSample({ name, workload, file }) {
  const whole = await readFile(join(await workloadFolder(workload), file));
  const stride = Math.floor(whole.length / PIECES);
  const pieces = Array.from({ length: PIECES }, (_, index) => whole.subarray(index * stride).subarray(0, PIECE_BYTES));
  return { name, bytes: Buffer.concat(pieces) };
}

/** A `{ name, bytes }` sample of each large file in these workloads. */
export const readSamples = (workloads) =>
  Promise.all(SAMPLES.filter(({ workload }) => workloads.includes(workload)).map(readSample));

/** Each contender's best speed in MB/s. The best of several turns is the one least disturbed by other processes. */
function race(bytes, ...contenders) {
  const best = contenders.map(() => Infinity);
  const deadline = performance.now() + ROW_MILLISECONDS;
  for (let round = 0; round < MIN_ROUNDS || (round < MAX_ROUNDS && performance.now() < deadline); round++) {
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

/** Our `level` against zlib's `zlibLevel`. */
export function deflateRow({ name, bytes }, level, zlibLevel = level) {
  const ours = deflateAll(bytes, level);
  assert.ok(inflateRawSync(ours).equals(bytes), `level ${level} changed ${name}`);
  let theirs;
  const measured = race(
    bytes.length,
    () => Array.from(deflateChunks(bytes, level)),
    () => {
      theirs = deflateRawSync(bytes, { level: zlibLevel, chunkSize: bytes.length + 1024 });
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
function inflateRow({ name, bytes }, operation, stream) {
  assert.ok(inflateAll(stream).output.equals(bytes), `inflate changed ${name}`);
  const measured = race(
    bytes.length,
    () => inflateInPlace(stream),
    () => inflateRawSync(stream, { chunkSize: bytes.length + 1024 }),
  );
  return { sample: name, operation, level: 6, ...speeds(measured) };
}

/** The stream that Info-ZIP makes of `bytes`. The directory after it is harmless, because a stream marks its own end. */
function infoZipStream(bytes) {
  const archive = execFileSync('zip', ['-q', '-', '-'], { input: bytes, maxBuffer: 2 * bytes.length });
  return archive.subarray(LOCAL_HEADER_BYTES + archive.readUInt16LE(26) + archive.readUInt16LE(28));
}

function inflateRows(sample) {
  const rows = [inflateRow(sample, 'inflate', deflateRawSync(sample.bytes, { level: 6 }))];
  if (isOnPath('zip')) rows.push(inflateRow(sample, 'inflate Info-ZIP', infoZipStream(sample.bytes)));
  return rows;
}

/** Gives rows for compressing each sample, and rows for inflating what zlib and Info-ZIP make of it at level 6. */
export async function benchKernel(samples) {
  const libdeflate = await loadLibdeflate();
  const beside = (row, { bytes }) => (libdeflate ? { ...row, ...againstLibdeflate(libdeflate, row, bytes) } : row);
  return samples.flatMap((sample) => [
    ...COMPARED_LEVELS.map((level) => beside(deflateRow(sample, level), sample)),
    ...inflateRows(sample).map((row) => beside(row, sample)),
  ]);
}

function againstLibdeflate(libdeflate, { operation, level, 'our MB/s': ours }, bytes) {
  const deflates = operation === 'deflate';
  const streamOf = operation === 'inflate' ? deflateRawSync : infoZipStream;
  const { output, milliseconds } = deflates
    ? libdeflate('deflate', level, bytes)
    : libdeflate('inflate', bytes.length, streamOf(bytes));
  assert.ok((deflates ? inflateRawSync(output) : output).equals(bytes), 'libdeflate changed a sample');
  return {
    'speed ÷ libdeflate': ours / (bytes.length / milliseconds / 1000),
    ...(deflates && { 'size ÷ libdeflate': deflateAll(bytes, level).length / output.length }),
  };
}

/** How many times as long as level 6 each level takes on `bytes`. */
export function levelCosts({ bytes }) {
  const measured = race(bytes.length, ...LEVELS.map((level) => () => Array.from(deflateChunks(bytes, level))));
  return Object.fromEntries(LEVELS.map((level, index) => [level, measured[LEVELS.indexOf(6)] / measured[index]]));
}
