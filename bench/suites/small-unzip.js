// Unzips tiny archives from memory into memory, warm, against fflate's `unzipSync`, which checks no CRC.
import { mkdir, readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { ARCHIVERS } from '../lib/archivers.js';
import { withScratch } from '../lib/places.js';
import { nodeProgram, run, timeProcess } from '../lib/processes.js';
import { race, rowOf } from '../lib/race.js';
import { count, raceTable, times } from '../lib/tables.js';
import { target, targetTable } from '../lib/targets.js';
import { workloadFolder } from '../lib/workloads.js';

const CASES = [
  { files: 3, kilobytes: 1, leastSpeedUp: 0.7 },
  { files: 12, kilobytes: 8, leastSpeedUp: 1.3 },
  { files: 2000, kilobytes: 2, leastSpeedUp: 1.5 },
];

async function measureCase({ files, kilobytes, leastSpeedUp }, text, scratch, options) {
  const title = `${count(files)} files of ${kilobytes} kB`;
  const [folder, archive] = [join(scratch, 'files'), join(scratch, 'archive.zip')];
  await mkdir(folder);
  const size = kilobytes * 1000;
  for (let index = 0; index < files; index++) {
    await writeFile(join(folder, `file-${index}.txt`), text.subarray(index * size, (index + 1) * size));
  }
  await run(ARCHIVERS.zip(archive), { cwd: folder });
  const contenders = ['zipflume-library', 'fflate'].map((tool) => ({
    tool,
    measure: () => timeProcess(nodeProgram('small-unzip', tool, archive, folder), { reportsFigures: true }),
  }));
  const rows = await race(title, contenders, options);
  const speedUp = rowOf(rows, 'fflate').callMilliseconds / rowOf(rows, 'zipflume-library').callMilliseconds;
  return {
    rows,
    table: raceTable(title, rows, { 'One call': (row) => `${count(Math.round(row.callMilliseconds * 1000))} µs` }),
    goal: target(`${title}: speed-up over fflate`, speedUp, 'at least', leastSpeedUp, times),
  };
}

export async function measure(options) {
  // From the middle, past the dictionary's front matter.
  const dictionary = await readFile(join(await workloadFolder('export'), 'dictionary.txt'));
  const text = dictionary.subarray(dictionary.length >> 1);
  const races = [];
  for (const each of CASES) races.push(await withScratch((scratch) => measureCase(each, text, scratch, options)));
  const tables = [...races.map(({ table }) => table), targetTable(races.map(({ goal }) => goal))];
  return { races: races.map(({ rows }) => rows), tables };
}
