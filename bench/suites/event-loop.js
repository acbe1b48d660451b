// The longest that the library's `zip` keeps the event loop waiting.
import { nodeProgram } from '../lib/processes.js';
import { race, worst } from '../lib/race.js';
import { milliseconds, raceTable } from '../lib/tables.js';
import { target, targetTable } from '../lib/targets.js';
import { timeCreation } from '../lib/trials.js';
import { workloadFolder } from '../lib/workloads.js';

export async function measure(options) {
  const contenders = [];
  for (const workload of options.workloads) {
    const folder = await workloadFolder(workload);
    const contender = (label, ...threads) => ({
      tool: 'zipflume-library',
      label,
      measure: () =>
        timeCreation((archive) => nodeProgram('event-loop', archive, ...threads), folder, { reportsFigures: true }),
    });
    contenders.push(contender(workload));
    // Beside the default, this shows how much of a gap comes from workers that fill every core.
    if (workload === 'tree') contenders.push(contender('tree, one thread', '1'));
  }
  const rows = await race('event loop', contenders, options);
  const table = raceTable('Longest gap between 1 ms timers', rows, {
    'Zipping, median run': (row) => milliseconds(row.zippingGap),
    'Zipping, worst run': (row) => milliseconds(worst(row, 'zippingGap')),
    'Idle, median run': (row) => milliseconds(row.idleGap),
    'Idle, worst run': (row) => milliseconds(worst(row, 'idleGap')),
  });
  const targets = rows.map((row) =>
    target(`${row.label}: longest gap, worst run`, worst(row, 'zippingGap'), 'at most', 20, milliseconds),
  );
  return { rows, tables: [table, targetTable(targets)] };
}
