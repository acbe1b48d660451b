// The DEFLATE kernel alone against Node's zlib, on one thread.
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { benchKernel } from '../kernel.js';
import { count, times } from '../lib/tables.js';
import { target, targetTable } from '../lib/targets.js';
import { workloadFolder } from '../lib/workloads.js';

const SAMPLES = [
  { name: 'dictionary', workload: 'export', file: 'dictionary.txt', leastSpeedUp: 3 },
  { name: 'tables', workload: 'export', file: 'tables.csv', leastSpeedUp: 3 },
  { name: 'executable', workload: 'binary', file: 'node', leastSpeedUp: 2 },
  { name: 'JavaScript', workload: 'tree', file: 'typescript/lib/typescript.js', leastSpeedUp: 3 },
  { name: 'photo', workload: 'photos', file: 'Elephants_3840x2160.jpg' },
];

// Whole files at nine levels would take zlib many minutes.
const PIECES = 8;
const PIECE_BYTES = 512 * 1024;

/** Pieces from all over the file, because an executable's or a table's start is not like its end. */
async function readSample({ name, workload, file }) {
  const whole = await readFile(join(await workloadFolder(workload), file));
  const stride = Math.floor(whole.length / PIECES);
  const pieces = Array.from({ length: PIECES }, (_, index) => whole.subarray(index * stride).subarray(0, PIECE_BYTES));
  return { name, bytes: Buffer.concat(pieces) };
}

const cell = (value = '') => (typeof value === 'number' ? count(value) : value);

function targetsOf({ name, leastSpeedUp }, rows) {
  const at = (level) =>
    rows.find((row) => row.sample === name && row.operation === 'deflate' && row.level === level) ?? {};
  const ratio = (value) => value.toFixed(3);
  return [
    target(`${name}: speed-up at level 6`, at(6)['speed ratio'], 'at least', leastSpeedUp, times),
    target(`${name}: size ratio at level 6`, at(6)['size ratio'], 'at most', 1.01, ratio),
    target(`${name}: size ratio at level 9`, at(9)['size ratio'], 'at most', 1, ratio),
  ];
}

export async function measure({ workloads }) {
  const samples = await Promise.all(SAMPLES.filter(({ workload }) => workloads.includes(workload)).map(readSample));
  const rows = await benchKernel(samples);
  const header = [...new Set(rows.flatMap(Object.keys))];
  const cells = rows.map((row) => header.map((key) => cell(row[key])));
  const targets = SAMPLES.filter(({ leastSpeedUp }) => leastSpeedUp).flatMap((sample) => targetsOf(sample, rows));
  return { rows, tables: [{ title: 'The kernel against zlib', header, rows: cells }, targetTable(targets)] };
}
