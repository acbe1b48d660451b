// Whether time grows linearly and memory stays flat, with more files and with a larger entry.
import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import { ARCHIVERS } from '../lib/archivers.js';
import { linkSmallFiles, writeBigFile } from '../lib/big-inputs.js';
import { checkArchive } from '../lib/checks.js';
import { withScratch } from '../lib/places.js';
import { run, shellCommand, zipflumeCommand } from '../lib/processes.js';
import { race } from '../lib/race.js';
import { count, MEMORY, megabytes, raceTable, TIME } from '../lib/tables.js';
import { memoryTarget, targetTable } from '../lib/targets.js';
import { timeCreation, timeExtraction } from '../lib/trials.js';

const FILE_COUNTS = [10_000, 100_000, 1_000_000];
const ENTRY_SIZES = [450e6, 4.5e9];
// Past this, memory is allowed to grow with the central directory.
const MOST_FILES_IN_FLAT_MEMORY = 100_000;

const withFewDescriptors = (command) => shellCommand('ulimit -n 256; exec "$@"', command);

/** Zips and unzips the folder that `fill` makes. `amount`, its files or bytes, is kept in each row. */
function zipAndUnzip(name, amount, fill, options) {
  return withScratch(async (scratch) => {
    const folder = join(scratch, 'input');
    const archive = join(scratch, 'input.zip');
    await mkdir(folder);
    await fill(folder);
    await run(ARCHIVERS.zipflume(archive), { cwd: folder });
    const zip = (to) => withFewDescriptors(ARCHIVERS.zipflume(to));
    const unzip = (to) => withFewDescriptors(zipflumeCommand('unzip', archive, '-d', to, '-q'));
    const check = (made) => checkArchive(made, folder, { onDisk: true });
    const contenders = [
      { tool: 'zipflume', label: `zip ${name}`, measure: () => timeCreation(zip, folder, { check }) },
      {
        tool: 'zipflume-library',
        label: `library zip ${name}`,
        measure: () => timeCreation(ARCHIVERS['zipflume-library'], folder, { check }),
      },
      { tool: 'zipflume', label: `unzip ${name}`, measure: () => timeExtraction(unzip, folder, { onDisk: true }) },
    ];
    return (await race('scale', contenders, options)).map((row) => ({ ...row, amount }));
  });
}

export async function measure(options) {
  const shrunk = (amounts) => amounts.map((amount) => Math.ceil(amount / options.shrink));
  const manyFiles = [];
  for (const files of shrunk(FILE_COUNTS)) {
    const fill = (folder) => linkSmallFiles(folder, files);
    manyFiles.push(...(await zipAndUnzip(`${count(files)} files`, files, fill, options)));
  }
  const oneEntry = [];
  for (const size of shrunk(ENTRY_SIZES)) {
    const fill = (folder) => writeBigFile(join(folder, 'data.bin'), size);
    oneEntry.push(...(await zipAndUnzip(megabytes(size), size, fill, options)));
  }
  const perFile = { 'Time a file': (row) => `${count(Math.round((row.seconds / row.amount) * 1e6))} µs` };
  const perGigabyte = { 'Time a GB': (row) => `${((row.seconds / row.amount) * 1e9).toFixed(1)} s` };
  const flat = [...manyFiles.filter((row) => row.amount <= MOST_FILES_IN_FLAT_MEMORY), ...oneEntry];
  const most = manyFiles.filter((row) => row.tool === 'zipflume-library' && !flat.includes(row));
  const tables = [
    raceTable('More files', manyFiles, { ...TIME, ...perFile, ...MEMORY }),
    raceTable('A larger entry', oneEntry, { ...TIME, ...perGigabyte, ...MEMORY }),
    targetTable([
      ...flat.map((row) => memoryTarget(row.label, row, 200e6)),
      ...most.map((row) => memoryTarget(row.label, row, 300e6)),
    ]),
  ];
  return { manyFiles, oneEntry, tables };
}
