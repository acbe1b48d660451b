// Sources that are slow to open, with and without `prefetch`.
import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { withScratch } from '../lib/places.js';
import { nodeProgram } from '../lib/processes.js';
import { race } from '../lib/race.js';
import { MEMORY, raceTable, TIME, timeAgainst, times } from '../lib/tables.js';
import { target, targetTable } from '../lib/targets.js';
import { timeCreation } from '../lib/trials.js';
import { loadWorkload } from '../lib/workloads.js';

const SOURCES = 200;
const SOURCE_BYTES = 50_000;

export function measure(options) {
  return withScratch(async (folder) => {
    const text = await readFile((await loadWorkload('export')).files[0].path);
    for (let index = 0; index < SOURCES; index++)
      await writeFile(join(folder, `${index}.txt`), text.subarray(index * SOURCE_BYTES, (index + 1) * SOURCE_BYTES));
    const contenders = [16, 0].map((prefetch) => ({
      tool: 'zipflume',
      label: prefetch ? `prefetch: ${prefetch}` : 'without prefetch',
      measure: () => timeCreation((archive) => nodeProgram('create-slow-sources', archive, String(prefetch)), folder),
    }));
    const rows = await race('prefetch', contenders, options);
    const [early, serial] = rows;
    const columns = { ...TIME, ...timeAgainst('prefetch', early), ...MEMORY };
    const speedUp = target('speed-up by prefetch', serial.seconds / early.seconds, 'at least', 8, times);
    return {
      rows,
      tables: [raceTable(`${SOURCES} sources of 50 kB that take 30 ms to open`, rows, columns), targetTable([speedUp])],
    };
  });
}
