// Races warm calls against fflate on a few small files of text, for the suites of tiny archives.
import { mkdir, readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { withScratch } from './places.js';
import { race, rowOf } from './race.js';
import { count, raceTable, times } from './tables.js';
import { target, targetTable } from './targets.js';
import { TOOLS } from './tools.js';
import { workloadFolder } from './workloads.js';

async function writeTexts(folder, files, size) {
  // From the middle, past the dictionary's front matter.
  const dictionary = await readFile(join(await workloadFolder('export'), 'dictionary.txt'));
  const text = dictionary.subarray(dictionary.length >> 1);
  await mkdir(folder);
  for (let index = 0; index < files; index++) {
    await writeFile(join(folder, `file-${index}.txt`), text.subarray(index * size, (index + 1) * size));
  }
}

/**
 * Each case is `{ files, kilobytes, leastSpeedUp, leastSyncSpeedUp }`. `prepare(folder, scratch)` resolves to a function
 * that measures one tool once, with `callMilliseconds` among its figures.
 */
export async function raceOnSmallTexts(cases, prepare, options, columns = {}) {
  const [races, tables, targets] = [[], [], []];
  for (const { files, kilobytes, leastSpeedUp, leastSyncSpeedUp } of cases) {
    const ours = { 'zipflume-library': leastSpeedUp, ...(leastSyncSpeedUp && { 'zipflume-sync': leastSyncSpeedUp }) };
    const title = `${count(files)} files of ${kilobytes} kB`;
    const rows = await withScratch(async (scratch) => {
      const folder = join(scratch, 'files');
      await writeTexts(folder, files, kilobytes * 1000);
      const measure = await prepare(folder, scratch);
      const contenders = [...Object.keys(ours), 'fflate'].map((tool) => ({ tool, measure: () => measure(tool) }));
      return race(title, contenders, options);
    });
    const oneCall = (row) => `${count(Math.round(row.callMilliseconds * 1000))} µs`;
    races.push(rows);
    tables.push(raceTable(title, rows, { 'One call': oneCall, ...columns }));
    for (const [tool, least] of Object.entries(ours)) {
      const speedUp = rowOf(rows, 'fflate').callMilliseconds / rowOf(rows, tool).callMilliseconds;
      targets.push(target(`${title}, ${TOOLS[tool].label}: speed-up over fflate`, speedUp, 'at least', least, times));
    }
  }
  return { races, tables: [...tables, targetTable(targets)] };
}
