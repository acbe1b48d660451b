// Updating one file in a large archive, and the price of encryption.
import { appendFile, copyFile, link, mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { ARCHIVERS } from '../lib/archivers.js';
import { writeBigFile } from '../lib/big-inputs.js';
import { checkArchive, checkFile } from '../lib/checks.js';
import { withScratch } from '../lib/places.js';
import { run } from '../lib/processes.js';
import { race, rowOf } from '../lib/race.js';
import { describeInput, MEMORY, raceTable, SIZE, TIME, timeAgainst } from '../lib/tables.js';
import { timeCreation } from '../lib/trials.js';
import { describeFolder, loadWorkload } from '../lib/workloads.js';

const LARGE_FILES = 5;
const TOTAL_BYTES = 1e9;
const PASSWORD = 'benchmark';

async function measureUpdate(scratch, options) {
  const folder = join(scratch, 'input');
  const earlier = join(scratch, 'earlier.zip');
  await mkdir(folder);
  await writeBigFile(join(folder, 'data-0.bin'), TOTAL_BYTES / LARGE_FILES / options.shrink);
  for (let copy = 1; copy < LARGE_FILES; copy++)
    await link(join(folder, 'data-0.bin'), join(folder, `data-${copy}.bin`));
  // It sorts first, so that every other entry has to move.
  await writeFile(join(folder, 'changes.txt'), 'First version.\n');
  await run(ARCHIVERS.zipflume(earlier), { cwd: folder });
  await appendFile(join(folder, 'changes.txt'), 'Second version.\n');

  const check = (archive) => checkArchive(archive, folder, { onDisk: true });
  const copy = (archive) => ['cp', '--reflink=never', earlier, archive];
  async function update(archive) {
    await copyFile(earlier, archive);
    return ARCHIVERS.zipflume(archive, '--update');
  }
  const contenders = [
    { tool: 'cp', measure: () => timeCreation(copy, folder, { check: (archive) => checkFile(archive, earlier) }) },
    { tool: 'zipflume', label: 'zipflume zip --update', measure: () => timeCreation(update, folder, { check }) },
    {
      tool: 'zipflume',
      label: 'zipflume zip, from nothing',
      measure: () => timeCreation(ARCHIVERS.zipflume, folder, { check }),
    },
  ];
  const rows = await race('update', contenders, options);
  const title = describeInput('One small file changed', await describeFolder(folder));
  return { rows, table: raceTable(title, rows, { ...TIME, ...timeAgainst('copy', rowOf(rows, 'cp')), ...MEMORY }) };
}

async function measureEncryption(scratch, options) {
  const input = await loadWorkload('export');
  const passwordFile = join(scratch, 'password.txt');
  await writeFile(passwordFile, PASSWORD);
  const check = (archive) => checkArchive(archive, input.folder, { password: PASSWORD });
  const contender = (tool, label, ...flags) => ({
    tool,
    label,
    measure: () => timeCreation((archive) => ARCHIVERS[tool](archive, ...flags), input.folder, { check }),
  });
  const contenders = [
    contender('zipflume', 'zipflume, plain'),
    contender('zipflume', 'zipflume, AES-256', '--password-file', passwordFile),
    contender('7z', '7-Zip, AES-256', '-mem=AES256', `-p${PASSWORD}`),
  ];
  const rows = await race('encryption', contenders, options);
  const columns = { ...TIME, ...timeAgainst('plain', rowOf(rows, 'zipflume')), ...SIZE, ...MEMORY };
  return { rows, table: raceTable(describeInput('Encrypting the export', input), rows, columns) };
}

export async function measure(options) {
  const update = await withScratch((scratch) => measureUpdate(scratch, options));
  const encryption = await withScratch((scratch) => measureEncryption(scratch, options));
  return { update: update.rows, encryption: encryption.rows, tables: [update.table, encryption.table] };
}
