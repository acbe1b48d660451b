// Extracts Info-ZIP's archive of each workload to a RAM disk with every tool.
import { join } from 'node:path';
import { ARCHIVERS } from '../lib/archivers.js';
import { cachedFolder } from '../lib/places.js';
import { nodeProgram, run, shellCommand, zipflumeCommand } from '../lib/processes.js';
import { race, rowOf } from '../lib/race.js';
import { describeInput, MEMORY, milliseconds, raceTable, TIME, timeAgainst, times } from '../lib/tables.js';
import { memoryTarget, speedUpTargets, target, targetTable } from '../lib/targets.js';
import { timeExtraction } from '../lib/trials.js';
import { loadWorkload } from '../lib/workloads.js';

const EXTRACTORS = {
  zipflume: (archive, destination) => zipflumeCommand('unzip', archive, '-d', destination, '-q'),
  'extract-zip': (archive, destination) => nodeProgram('extract-extract-zip', archive, destination),
  unzip: (archive, destination) => ['unzip', '-q', archive, '-d', destination],
  bsdtar: (archive, destination) => shellCommand('mkdir "$2"; exec bsdtar -xf "$1" -C "$2"', [archive, destination]),
  '7z': (archive, destination) => ['7z', 'x', '-bd', `-o${destination}`, archive],
  'adm-zip': (archive, destination) => nodeProgram('extract-adm-zip', archive, destination),
};

const LEAST_SPEED_UPS = {
  export: { 'extract-zip': 2.5, unzip: 1.5, bsdtar: 1.2 },
  binary: { 'extract-zip': 2, unzip: 1.3, bsdtar: 1.2 },
  photos: { 'extract-zip': 2.5 },
  tree: { 'extract-zip': 8, unzip: 1, bsdtar: 1.3 },
};

async function infoZipArchive(workload, folder) {
  const fill = (draft) => run(ARCHIVERS.zip(join(draft, 'archive.zip')), { cwd: folder });
  return join(await cachedFolder(`archives/${workload}`, fill), 'archive.zip');
}

/** All CPU time over the calling thread's is the most that any number of cores could speed the library up. */
async function measureCallingThread(options) {
  const { folder } = await loadWorkload('tree');
  const archive = await infoZipArchive('tree', folder);
  const command = (destination) => nodeProgram('extract-warm', archive, destination);
  const contender = {
    tool: 'zipflume-library',
    measure: () => timeExtraction(command, folder, { reportsFigures: true }),
  };
  const rows = await race('tree, warm', [contender], options);
  const { allMilliseconds, callerMilliseconds } = rowOf(rows, 'zipflume-library');
  return {
    table: raceTable('tree, warm: CPU time', rows, {
      'All threads': (row) => milliseconds(row.allMilliseconds),
      'Calling thread': (row) => milliseconds(row.callerMilliseconds),
    }),
    goal: target(
      "tree: all CPU time ÷ the calling thread's",
      allMilliseconds / callerMilliseconds,
      'at least',
      10,
      times,
    ),
  };
}

export async function measure(options) {
  const races = [];
  for (const workload of options.workloads) {
    const input = await loadWorkload(workload);
    const archive = await infoZipArchive(workload, input.folder);
    const contenders = Object.entries(EXTRACTORS).map(([tool, command]) => ({
      tool,
      measure: () => timeExtraction((destination) => command(archive, destination), input.folder),
    }));
    races.push({ workload, title: describeInput(workload, input), rows: await race(workload, contenders, options) });
  }
  const tables = races.map(({ title, rows }) =>
    raceTable(title, rows, { ...TIME, ...timeAgainst('zipflume', rowOf(rows, 'zipflume')), ...MEMORY }),
  );
  const targets = races.flatMap(({ workload, rows }) => [
    ...speedUpTargets(workload, rows, LEAST_SPEED_UPS[workload]),
    memoryTarget(workload, rowOf(rows, 'zipflume'), 200e6),
  ]);
  if (options.workloads.includes('tree')) {
    const { table, goal } = await measureCallingThread(options);
    tables.push(table);
    targets.push(goal);
  }
  return { races, tables: [...tables, targetTable(targets)] };
}
