// The memory that signing and installing a package of a million entries take, and whether they hold up the event loop.
import { generateKeyPairSync } from 'node:crypto';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { ramDisk, remove, withScratch } from '../lib/places.js';
import { nodeProgram, timeProcess } from '../lib/processes.js';
import { race, worst } from '../lib/race.js';
import { count, MEMORY, milliseconds, raceTable, TIME } from '../lib/tables.js';
import { memoryTarget, target, targetTable } from '../lib/targets.js';

const targetsOf = (row) => [
  memoryTarget(row.label, row, 500e6),
  target(`${row.label}: longest delay, worst run`, worst(row, 'longestDelay'), 'under', 50, milliseconds),
];

export function measure(options) {
  const entries = Math.ceil(1_000_000 / (options.shrink ?? 1));
  return withScratch(async (scratch) => {
    const [destination, key] = [join(scratch, 'app'), join(scratch, 'key.pem')];
    await writeFile(key, generateKeyPairSync('ed25519').privateKey.export({ type: 'pkcs8', format: 'pem' }));
    // Installing takes the package that signing has left, and checks both.
    const contenders = ['sign', 'install'].map((label) => ({
      tool: 'zipflume-library',
      label,
      async measure() {
        await remove(destination);
        return timeProcess(nodeProgram('signed-many', label, destination, key, entries), { reportsFigures: true });
      },
    }));
    const rows = await race('signed entries', contenders, options);
    const columns = { ...TIME, 'Longest delay': (row) => milliseconds(row.longestDelay), ...MEMORY };
    const table = raceTable(`A signed package of ${count(entries)} files`, rows, columns);
    return { rows, tables: [table, targetTable(rows.flatMap(targetsOf))] };
  }, ramDisk);
}
