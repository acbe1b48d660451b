// Peak memory for a million tiny entries: the library writing them, and the command checking them.
import { join } from 'node:path';
import { withScratch } from '../lib/places.js';
import { nodeProgram, run, shellCommand, timeProcess, zipflumeCommand } from '../lib/processes.js';
import { race } from '../lib/race.js';
import { count, MEMORY, raceTable, TIME } from '../lib/tables.js';
import { memoryTarget, targetTable } from '../lib/targets.js';

const ENTRIES = 1e6;
const MOST_BYTES = 300e6;

function checkCount(who, found, entries) {
  if (found !== entries) throw new Error(`${who} found ${found} entries, not ${entries}.`);
}

async function timeZip(archive, entries) {
  const sample = await timeProcess(nodeProgram('create-many', archive, entries));
  const { stdout } = await run(['7z', 't', archive]);
  checkCount('7-Zip', Number(/^Files: (\d+)/m.exec(stdout)?.[1]), entries);
  return sample;
}

async function timeTest(command, entries) {
  const { seconds, peakBytes, entries: found } = await timeProcess(command, { reportsFigures: true });
  checkCount('zipflume test', found, entries);
  return { seconds, peakBytes };
}

export function measure(options) {
  return withScratch(async (folder) => {
    const entries = Math.ceil(ENTRIES / options.shrink);
    const [archive, copy] = [join(folder, 'million.zip'), join(folder, 'again.zip')];
    await run(nodeProgram('create-many', archive, entries));
    const piped = shellCommand('archive=$1; shift; cat "$archive" | "$@"', [
      archive,
      ...zipflumeCommand('test', '-', '--json'),
    ]);
    const contenders = [
      { tool: 'zipflume-library', label: 'Library zip', measure: () => timeZip(copy, entries) },
      {
        tool: 'zipflume',
        label: 'test of a file',
        measure: () => timeTest(zipflumeCommand('test', archive, '--json'), entries),
      },
      { tool: 'zipflume', label: 'test of a pipe', measure: () => timeTest(piped, entries) },
    ];
    const rows = await race('million', contenders, options);
    const table = raceTable(`million: ${count(entries)} entries`, rows, { ...TIME, ...MEMORY });
    return { rows, tables: [table, targetTable(rows.map((row) => memoryTarget(row.label, row, MOST_BYTES)))] };
  });
}
