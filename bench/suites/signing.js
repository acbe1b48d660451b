// Whether signing and installing a package of a million entries holds up the event loop.
import { join } from 'node:path';
import { ramDisk, withScratch } from '../lib/places.js';
import { nodeProgram, timeProcess } from '../lib/processes.js';
import { race } from '../lib/race.js';
import { count, MEMORY, milliseconds, raceTable, TIME } from '../lib/tables.js';

export async function measure(options) {
  const entries = Math.ceil(1_000_000 / (options.shrink ?? 1));
  // The program checks what it has installed.
  const program = (scratch) => nodeProgram('signed-many', join(scratch, 'app'), entries);
  const measure = () => withScratch((scratch) => timeProcess(program(scratch), { reportsFigures: true }), ramDisk);
  const rows = await race('signed entries', [{ tool: 'zipflume-library', measure }], options);
  const table = raceTable(`Signing and installing ${count(entries)} files`, rows, {
    ...TIME,
    'Longest delay, signing': (row) => milliseconds(row.signingDelay),
    'Longest delay, installing': (row) => milliseconds(row.installingDelay),
    ...MEMORY,
  });
  return { rows, tables: [table] };
}
