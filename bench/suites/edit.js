// Updating one file in a large archive, and the price of encryption.
import { appendFile, link, mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { ARCHIVERS } from '../lib/archivers.js';
import { writeBigFile } from '../lib/big-inputs.js';
import { checkArchive } from '../lib/checks.js';
import { withScratch } from '../lib/places.js';
import { run, shellCommand, timeProcess, zipflumeCommand } from '../lib/processes.js';
import { race, rowOf } from '../lib/race.js';
import { describeInput, MEMORY, raceTable, SIZE, TIME, timeAgainst, times } from '../lib/tables.js';
import { target, targetTable } from '../lib/targets.js';
import { timeCreation } from '../lib/trials.js';
import { describeFolder, loadWorkload } from '../lib/workloads.js';

const FILE_COUNTS = [1000, 50_000];
const TOTAL_BYTES = 1e9;
const PASSWORD = 'benchmark';

async function fillWithLinks(folder, count, bytes) {
  await writeBigFile(join(folder, 'data-0.bin'), bytes / count);
  for (let copy = 1; copy < count; copy++) await link(join(folder, 'data-0.bin'), join(folder, `data-${copy}.bin`));
}

async function measureUpdate(scratch, count, options) {
  const folder = join(scratch, 'input');
  const archive = join(scratch, 'archive.zip');
  await mkdir(folder);
  await fillWithLinks(folder, count, TOTAL_BYTES / options.shrink);
  // It sorts first, so that every other entry has to move when it changes.
  await writeFile(join(folder, 'changes.txt'), 'First version.\n');
  await run(ARCHIVERS.zipflume(archive, '-0'), { cwd: folder });
  await run(['sync', archive]);

  const copy = (target) => shellCommand('cp --reflink=never "$1" "$2" && sync "$2"', [archive, target]);
  const check = (target) => run(['cmp', archive, target]);
  let added = 0;
  async function update(name, addition) {
    await appendFile(join(folder, name), addition);
    const figures = await timeProcess(zipflumeCommand('zip', archive, name, '--update', '-q'), { cwd: folder });
    await run(shellCommand('unzip -p "$1" "$2" | cmp - "$2"', [archive, name]), { cwd: folder });
    return figures;
  }
  const ours = (label, measure) => ({ tool: 'zipflume', label: `zipflume: ${label}`, measure });
  const contenders = [
    { tool: 'cp', label: 'cp and sync', measure: () => timeCreation(copy, folder, { check }) },
    ours('add a small file', () => update(`new-${added++}.txt`, 'New.\n')),
    ours('change the first file', () => update('changes.txt', 'More.\n')),
    ours('change nothing', () => update('changes.txt', '')),
  ];
  const title = describeInput('Updating an archive', await describeFolder(folder));
  const rows = await race(title, contenders, options);
  await checkArchive(archive, folder, { onDisk: true });
  const [copied, grown] = rows;
  const what = `Adding a file to ${count.toLocaleString('en')} others: time ÷ that of cp and sync`;
  return {
    rows,
    table: raceTable(title, rows, { ...TIME, ...timeAgainst('copy', copied), ...MEMORY }),
    target: target(what, grown.seconds / copied.seconds, 'at most', 1.5, times),
  };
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
  const updates = [];
  for (const count of FILE_COUNTS) updates.push(await withScratch((scratch) => measureUpdate(scratch, count, options)));
  const encryption = await withScratch((scratch) => measureEncryption(scratch, options));
  const tables = [
    ...updates.map(({ table }) => table),
    targetTable(updates.map((update) => update.target)),
    encryption.table,
  ];
  return { updates: updates.map(({ rows }) => rows), encryption: encryption.rows, tables };
}
