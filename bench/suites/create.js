// Zips each workload with every tool.
import { ARCHIVERS } from '../lib/archivers.js';
import { race, rowOf } from '../lib/race.js';
import { describeInput, MEMORY, raceTable, SIZE, TIME, timeAgainst } from '../lib/tables.js';
import { memoryTarget, speedUpTargets, target, targetTable } from '../lib/targets.js';
import { timeCreation } from '../lib/trials.js';
import { loadWorkload } from '../lib/workloads.js';

const LEAST_SPEED_UPS = {
  export: { archiver: 4, 'archiver-6': 4, 'commons-compress': 2.5, pigz: 1.8 },
  binary: { archiver: 3.5, 'archiver-6': 3.5, 'commons-compress': 3, pigz: 1.8 },
  photos: { archiver: 4, 'archiver-6': 4, 'commons-compress': 2.5, pigz: 1.8 },
  tree: { archiver: 7, 'archiver-6': 7, 'commons-compress': 1.7, pigz: 1.3 },
};

function targetsOf({ workload, rows }) {
  const ours = rowOf(rows, 'zipflume');
  const sizeRatio = ours.archiveBytes / rowOf(rows, 'zip').archiveBytes;
  return [
    ...speedUpTargets(workload, rows, LEAST_SPEED_UPS[workload]),
    target(`${workload}: size ÷ Info-ZIP's`, sizeRatio, 'at most', 1.02, (ratio) => ratio.toFixed(3)),
    memoryTarget(workload, ours, 200e6),
  ];
}

export async function measure(options) {
  const races = [];
  for (const workload of options.workloads) {
    const input = await loadWorkload(workload);
    const contenders = Object.entries(ARCHIVERS).map(([tool, command]) => ({
      tool,
      measure: () => timeCreation(command, input.folder),
    }));
    races.push({ workload, title: describeInput(workload, input), rows: await race(workload, contenders, options) });
  }
  const tables = races.map(({ title, rows }) =>
    raceTable(title, rows, { ...TIME, ...timeAgainst('zipflume', rowOf(rows, 'zipflume')), ...SIZE, ...MEMORY }),
  );
  return { races, tables: [...tables, targetTable(races.flatMap(targetsOf))] };
}
