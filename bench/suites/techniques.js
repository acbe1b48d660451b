// What each way of moving bytes buys, from a byte at a time up to zipflume.
import { link, mkdir, readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { ARCHIVERS } from '../lib/archivers.js';
import { withScratch } from '../lib/places.js';
import { nodeProgram } from '../lib/processes.js';
import { race } from '../lib/race.js';
import { megabytes, SPEED, seconds } from '../lib/tables.js';
import { timeCreation } from '../lib/trials.js';
import { describeFolder, loadWorkload } from '../lib/workloads.js';

// A byte at a time would take most of an hour on the export.
const SLICE_BYTES = 100_000;

const WHOLE_INPUT_TECHNIQUES = {
  streams: 'buffered streams',
  positional: 'positional reads into a reused buffer',
  pipe: 'a pipe between producer and consumer',
  parallel: 'parallel entries',
};

async function layOut(files, scratch) {
  const [whole, slice] = [join(scratch, 'whole'), join(scratch, 'slice')];
  await Promise.all([mkdir(whole), mkdir(slice)]);
  for (const { name, path } of files) {
    await link(path, join(whole, name));
    await writeFile(join(slice, name), (await readFile(path)).subarray(0, SLICE_BYTES / files.length));
  }
  return Promise.all([describeFolder(whole), describeFolder(slice)]);
}

function contendersFor(whole, slice) {
  const zipping = (command, input) => async () => ({
    ...(await timeCreation(command, input.folder)),
    inputBytes: input.bytes,
  });
  const technique = (name, label, input) => ({
    tool: 'zlib',
    label,
    measure: zipping((archive) => nodeProgram('create-by-technique', name, archive), input),
  });
  return [
    technique('bytes', `a byte at a time (on a ${SLICE_BYTES / 1000} kB slice only)`, slice),
    ...Object.entries(WHOLE_INPUT_TECHNIQUES).map(([name, label]) => technique(name, label, whole)),
    { tool: 'zipflume', measure: zipping(ARCHIVERS.zipflume, whole) },
  ];
}

export async function measure(options) {
  const races = [];
  for (const [workload, name] of Object.entries({ photos: 'Ten photos', export: 'The export' })) {
    if (!options.workloads.includes(workload)) continue;
    const files = (await loadWorkload(workload)).files.slice(0, 10);
    await withScratch(async (scratch) => {
      const [whole, slice] = await layOut(files, scratch);
      const rows = await race(workload, contendersFor(whole, slice), options);
      races.push({ title: `${name}, ${megabytes(whole.bytes)}`, rows });
    });
  }
  const cells = (row) => (row.problem ? [row.problem, ''] : [seconds(row.seconds), SPEED.Speed(row)]);
  const table = {
    title: 'What each technique buys',
    header: ['', ...races.flatMap(({ title }) => [title, 'Speed'])],
    rows: (races[0]?.rows ?? []).map(({ label }, index) => [label, ...races.flatMap(({ rows }) => cells(rows[index]))]),
  };
  return { races, tables: [table] };
}
