// How much the library asks of the calling thread: the longest that it keeps the event loop waiting, and its share of
// the CPU time, which bounds what more cores can give.
import { nodeProgram } from '../lib/processes.js';
import { race, worst } from '../lib/race.js';
import { milliseconds, raceTable, times } from '../lib/tables.js';
import { target, targetTable } from '../lib/targets.js';
import { timeCreation, timeExtraction } from '../lib/trials.js';
import { infoZipArchive, workloadFolder } from '../lib/workloads.js';

async function measureShare(options) {
  const folder = await workloadFolder('tree');
  const archive = await infoZipArchive('tree');
  const contender = (call, time, input) => ({
    tool: 'zipflume-library',
    label: call,
    measure: () =>
      time((output) => nodeProgram('calling-thread', call, input, output), folder, { reportsFigures: true }),
  });
  const contenders = [contender('zip', timeCreation, '.'), contender('unzip', timeExtraction, archive)];
  const rows = await race('calling thread', contenders, options);
  const ratioOf = (row) => row.allThreads / row.callingThread;
  const table = raceTable('CPU time of a warm call on the tree', rows, {
    'All threads': (row) => milliseconds(row.allThreads * 1000),
    'Calling thread': (row) => milliseconds(row.callingThread * 1000),
    Ratio: (row) => times(ratioOf(row)),
  });
  const goals = rows.map((row) =>
    target(`${row.label}: all CPU time ÷ the calling thread's`, ratioOf(row), 'at least', 10, times),
  );
  return { rows, table, goals };
}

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
  if (!options.workloads.includes('tree')) return { rows, tables: [table, targetTable(targets)] };
  const share = await measureShare(options);
  return { rows, shareRows: share.rows, tables: [table, share.table, targetTable([...targets, ...share.goals])] };
}
