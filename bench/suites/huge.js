// Three 3.5 GB files in one Zip64 archive, verified by 7-Zip.
import { join } from 'node:path';
import { ARCHIVERS } from '../lib/archivers.js';
import { writeBigFile } from '../lib/big-inputs.js';
import { checkWith7Zip } from '../lib/checks.js';
import { withScratch } from '../lib/places.js';
import { race, rowOf } from '../lib/race.js';
import { describeInput, MEMORY, raceTable, SIZE, TIME, timeAgainst } from '../lib/tables.js';
import { memoryTarget, targetTable } from '../lib/targets.js';
import { timeCreation } from '../lib/trials.js';
import { describeFolder } from '../lib/workloads.js';

const FILE_NAMES = ['first.bin', 'second.bin', 'third.bin'];
const FILE_BYTES = 3.5e9;

export function measure(options) {
  return withScratch(async (folder) => {
    for (const name of FILE_NAMES) await writeBigFile(join(folder, name), FILE_BYTES / options.shrink);
    const input = await describeFolder(folder);
    const check = (archive) => checkWith7Zip(archive, input.files);
    const contenders = ['zipflume', 'commons-compress'].map((tool) => ({
      tool,
      measure: () => timeCreation(ARCHIVERS[tool], folder, { check }),
    }));
    const rows = await race('huge', contenders, options);
    const ours = rowOf(rows, 'zipflume');
    const columns = { ...TIME, ...timeAgainst('zipflume', ours), ...SIZE, ...MEMORY };
    const table = raceTable(describeInput('huge', input), rows, columns);
    return { rows, tables: [table, targetTable([memoryTarget('huge', ours, 200e6)])] };
  });
}
