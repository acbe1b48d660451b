// What the higher levels cost and gain: the command against `tar | pigz -9`, and the kernel's levels against each other
// and against zlib's best.
import { deflateRow, levelCosts, readSamples } from '../kernel.js';
import { ARCHIVERS } from '../lib/archivers.js';
import { shellCommand } from '../lib/processes.js';
import { race, rowOf } from '../lib/race.js';
import { describeInput, raceTable, SIZE, TIME, timeAgainst, times } from '../lib/tables.js';
import { target, targetTable } from '../lib/targets.js';
import { timeCreation } from '../lib/trials.js';
import { loadWorkload } from '../lib/workloads.js';

const WORKLOADS = ['export', 'binary'];
/** Level 9 comes first, so that it is the row which `rowOf` finds. */
const COMMAND_LEVELS = [9, 8, 7];

async function raceLevels(workload, options) {
  const input = await loadWorkload(workload);
  const ours = COMMAND_LEVELS.map((level) => ({
    tool: 'zipflume',
    label: `zipflume -l ${level}`,
    measure: () => timeCreation((archive) => ARCHIVERS.zipflume(archive, '-l', String(level)), input.folder),
  }));
  const pigz = {
    tool: 'pigz',
    label: 'tar | pigz -9',
    measure: () => timeCreation((archive) => shellCommand('tar -cf - . | pigz -9 > "$1"', [archive]), input.folder),
  };
  return { workload, title: describeInput(workload, input), rows: await race(workload, [...ours, pigz], options) };
}

function targetOf({ workload, rows }) {
  const speedUp = rowOf(rows, 'pigz').seconds / rowOf(rows, 'zipflume').seconds;
  return target(`${workload}: speed-up at level 9 over tar | pigz -9`, speedUp, 'at least', 1, times);
}

function costTable(samples) {
  const costs = samples.map(levelCosts);
  return {
    title: 'Time of each level ÷ time of level 6, on one thread',
    header: ['', ...Object.keys(costs[0] ?? {})],
    rows: samples.map(({ name }, index) => [name, ...Object.values(costs[index]).map((cost) => cost.toFixed(2))]),
  };
}

function bestOfZlibTable(samples) {
  const cellsOf = (row) => [times(row['speed ratio']), row['size ratio'].toFixed(3)];
  return {
    title: "Levels 7 and 8 against zlib's level 9, on one thread",
    header: ['', 'Level 7: speed-up', 'Level 7: size ratio', 'Level 8: speed-up', 'Level 8: size ratio'],
    rows: samples.map((sample) => [sample.name, ...[7, 8].flatMap((level) => cellsOf(deflateRow(sample, level, 9)))]),
  };
}

export async function measure(options) {
  const races = [];
  for (const workload of WORKLOADS.filter((name) => options.workloads.includes(name))) {
    races.push(await raceLevels(workload, options));
  }
  const tables = races.map(({ title, rows }) =>
    raceTable(title, rows, { ...TIME, ...timeAgainst('level 9', rowOf(rows, 'zipflume')), ...SIZE }),
  );
  const samples = await readSamples(options.workloads.filter((name) => name !== 'photos'));
  return { races, tables: [...tables, costTable(samples), bestOfZlibTable(samples), targetTable(races.map(targetOf))] };
}
