// How much the library asks of the calling thread: the longest that it keeps the event loop waiting, and its share of
// the CPU time, which bounds what more cores can give.
import { mkdir, readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { cachedFolder } from '../lib/places.js';
import { nodeProgram, run } from '../lib/processes.js';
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

const RARE_METHODS = { PPMd: 'PPMd:mem=8m', LZMA: 'LZMA', bzip2: 'BZip2' };

/** PPMd gets so little memory that its model fills up, which is when it has most to do at once. */
async function prepareRare(folder) {
  const text = await readFile(join(await workloadFolder('export'), 'dictionary.txt'));
  await mkdir(join(folder, 'content'));
  await writeFile(join(folder, 'content', 'text'), text.subarray(0, 4_000_000));
  for (const [name, method] of Object.entries(RARE_METHODS))
    await run(['7z', 'a', '-tzip', `-mm=${method}`, `../${name}.zip`, 'text'], { cwd: join(folder, 'content') });
}

async function measureRare(options) {
  const folder = await cachedFolder('archives/rare-methods', prepareRare);
  const contenders = Object.keys(RARE_METHODS).map((label) => ({
    tool: 'zipflume-library',
    label,
    measure() {
      const command = (destination) => nodeProgram('event-loop', 'unzip', join(folder, `${label}.zip`), destination);
      return timeExtraction(command, join(folder, 'content'), { reportsFigures: true });
    },
  }));
  const rows = await race('rare methods', contenders, options);
  const table = raceTable('Longest gap between 1 ms timers, unzipping 4 MB of text', rows, {
    'Median run': (row) => milliseconds(row.workingGap),
    'Worst run': (row) => milliseconds(worst(row, 'workingGap')),
  });
  const goals = rows.map((row) =>
    target(`${row.label}: longest gap, worst run`, worst(row, 'workingGap'), 'at most', 50, milliseconds),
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
        timeCreation((archive) => nodeProgram('event-loop', 'zip', archive, ...threads), folder, {
          reportsFigures: true,
        }),
    });
    contenders.push(contender(workload));
    // Beside the default, this shows how much of a gap comes from workers that fill every core.
    if (workload === 'tree') contenders.push(contender('tree, one thread', '1'));
  }
  const rows = await race('event loop', contenders, options);
  const table = raceTable('Longest gap between 1 ms timers', rows, {
    'Zipping, median run': (row) => milliseconds(row.workingGap),
    'Zipping, worst run': (row) => milliseconds(worst(row, 'workingGap')),
    'Idle, median run': (row) => milliseconds(row.idleGap),
    'Idle, worst run': (row) => milliseconds(worst(row, 'idleGap')),
  });
  const targets = rows.map((row) =>
    target(`${row.label}: longest gap, worst run`, worst(row, 'workingGap'), 'at most', 20, milliseconds),
  );
  if (!options.workloads.includes('tree')) return { rows, tables: [table, targetTable(targets)] };
  const share = await measureShare(options);
  const rare = await measureRare(options);
  const tables = [table, rare.table, share.table, targetTable([...targets, ...rare.goals, ...share.goals])];
  return { rows, shareRows: share.rows, rareRows: rare.rows, tables };
}
