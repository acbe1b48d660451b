// The DEFLATE kernel alone against Node's zlib and libdeflate, on one thread. bench/kernel.js takes the measurements.
import { benchKernel, readSamples } from '../kernel.js';
import { count, times } from '../lib/tables.js';
import { target, targetTable } from '../lib/targets.js';

const LEAST_DEFLATE_SPEED_UPS = { dictionary: 3, tables: 3, executable: 2, JavaScript: 3 };
const LEAST_INFLATE_SPEED_UP = 2;

const cell = (value = '') => (typeof value === 'number' ? count(value) : value);

function targetsOf([name, leastSpeedUp], rows) {
  const at = (level, operation = 'deflate') =>
    rows.find((row) => row.sample === name && row.operation === operation && row.level === level) ?? {};
  const ratio = (value) => value.toFixed(3);
  return [
    target(`${name}: speed-up at level 6`, at(6)['speed ratio'], 'at least', leastSpeedUp, times),
    target(`${name}: size ratio at level 6`, at(6)['size ratio'], 'at most', 1.01, ratio),
    target(`${name}: size ratio at level 9`, at(9)['size ratio'], 'at most', 1, ratio),
    target(`${name}: speed-up of inflate`, at(6, 'inflate')['speed ratio'], 'at least', LEAST_INFLATE_SPEED_UP, times),
  ];
}

export async function measure({ workloads }) {
  const rows = await benchKernel(await readSamples(workloads));
  const header = [...new Set(rows.flatMap(Object.keys))];
  const cells = rows.map((row) => header.map((key) => cell(row[key])));
  const targets = Object.entries(LEAST_DEFLATE_SPEED_UPS).flatMap((entry) => targetsOf(entry, rows));
  return {
    rows,
    tables: [{ title: 'The kernel against zlib and libdeflate', header, rows: cells }, targetTable(targets)],
  };
}
