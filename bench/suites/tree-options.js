// What choosing files and signing cost on the tree of small files, against tar with pigz and against a plain zip.
import { generateKeyPairSync } from 'node:crypto';
import { rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { ARCHIVERS } from '../lib/archivers.js';
import { checkTree } from '../lib/checks.js';
import { ramDisk, withScratch } from '../lib/places.js';
import { run } from '../lib/processes.js';
import { race } from '../lib/race.js';
import { MEMORY, raceTable, TIME, timeAgainst, times } from '../lib/tables.js';
import { target, targetTable } from '../lib/targets.js';
import { timeCreation } from '../lib/trials.js';
import { workloadFolder } from '../lib/workloads.js';

/** Every name is held against these, and none matches, so that all contenders write the same files. */
const RULES = ['node_modules/', '*.log', '*.tmp', '.env', '.env.*', '/coverage', '.DS_Store', '*.swp', '!keep.log'];

function checkPackage(archive, expected) {
  return withScratch(async (actual) => {
    await run(['bsdtar', '-xf', archive, '-C', actual]);
    await rm(join(actual, '.zipflume-manifest'));
    await checkTree(actual, expected);
  }, ramDisk);
}

export function measure(options) {
  return withScratch(async (scratch) => {
    const [folder, key] = [join(scratch, 'tree'), join(scratch, 'key.pem')];
    await run(['cp', '-a', await workloadFolder('tree'), folder]);
    await writeFile(join(folder, '.gitignore'), RULES.join('\n'));
    await writeFile(key, generateKeyPairSync('ed25519').privateKey.export({ type: 'pkcs8', format: 'pem' }));
    const ours = (label, flags, check) => ({
      tool: 'zipflume',
      label,
      measure: () => timeCreation((archive) => ARCHIVERS.zipflume(archive, ...flags), folder, { check }),
    });
    const contenders = [
      ours('zipflume', []),
      ours('zipflume -x', ['-x', '*.log', '-x', 'node_modules']),
      ours('zipflume --gitignore', ['--gitignore']),
      ours('zipflume --sign-key', ['--sign-key', key], checkPackage),
      { tool: 'pigz', measure: () => timeCreation(ARCHIVERS.pigz, folder) },
    ];
    const rows = await race('tree with options', contenders, options);
    const timeOf = (label) => rows.find((row) => row.label === label || row.tool === label)?.seconds;
    const targets = [
      ...contenders
        .slice(0, 3)
        .map(({ label }) =>
          target(`${label}: speed-up over pigz`, timeOf('pigz') / timeOf(label), 'at least', 1.3, times),
        ),
      target('time to sign ÷ to zip', timeOf('zipflume --sign-key') / timeOf('zipflume'), 'at most', 1.6, times),
    ];
    const table = raceTable('The tree, with options', rows, {
      ...TIME,
      ...timeAgainst('zipflume', rows[0]),
      ...MEMORY,
    });
    return { rows, tables: [table, targetTable(targets)] };
  });
}
