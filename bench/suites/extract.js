// Extracts Info-ZIP's archive of each workload to a RAM disk with every tool.
import { node26Program, nodeProgram, shellCommand, zipflumeCommand } from '../lib/processes.js';
import { race, rowOf } from '../lib/race.js';
import { describeInput, MEMORY, raceTable, TIME, timeAgainst } from '../lib/tables.js';
import { memoryTarget, speedUpTargets, targetTable } from '../lib/targets.js';
import { timeExtraction } from '../lib/trials.js';
import { infoZipArchive, loadWorkload } from '../lib/workloads.js';

const EXTRACTORS = {
  zipflume: (archive, destination) => zipflumeCommand('unzip', archive, '-d', destination, '-q'),
  'extract-zip': (archive, destination) => nodeProgram('extract-extract-zip', archive, destination),
  electron: (archive, destination) => nodeProgram('extract-electron', archive, destination),
  'node-26': (archive, destination) => node26Program('extract-node', archive, destination),
  unzip: (archive, destination) => ['unzip', '-q', archive, '-d', destination],
  bsdtar: (archive, destination) => shellCommand('mkdir "$2"; exec bsdtar -xf "$1" -C "$2"', [archive, destination]),
  '7z': (archive, destination) => ['7z', 'x', '-bd', `-o${destination}`, archive],
  'adm-zip': (archive, destination) => nodeProgram('extract-adm-zip', archive, destination),
};

const LEAST_SPEED_UPS = {
  export: { 'extract-zip': 2.5, unzip: 1.5, bsdtar: 1.2, electron: 1 },
  binary: { 'extract-zip': 2, unzip: 1.3, bsdtar: 1.2, electron: 1.1 },
  photos: { 'extract-zip': 2.5 },
  tree: { 'extract-zip': 8, unzip: 1, bsdtar: 1.3, electron: 1 },
};

export async function measure(options) {
  const races = [];
  for (const workload of options.workloads) {
    const input = await loadWorkload(workload);
    const archive = await infoZipArchive(workload);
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
  return { races, tables: [...tables, targetTable(targets)] };
}
