// What choosing files, signing and installing cost on the tree of small files, against tar with pigz and plain calls.
import { createPublicKey, generateKeyPairSync } from 'node:crypto';
import { readFile, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { ARCHIVERS } from '../lib/archivers.js';
import { checkTree } from '../lib/checks.js';
import { ramDisk, withScratch } from '../lib/places.js';
import { run, zipflumeCommand } from '../lib/processes.js';
import { race } from '../lib/race.js';
import { MEMORY, raceTable, TIME, timeAgainst, times } from '../lib/tables.js';
import { target, targetTable } from '../lib/targets.js';
import { timeCreation, timeExtraction } from '../lib/trials.js';
import { workloadFolder } from '../lib/workloads.js';

/** Every name is held against these, and none matches, so that all contenders write the same files. */
const RULES = ['node_modules/', '*.log', '*.tmp', '.env', '.env.*', '/coverage', '.DS_Store', '*.swp', '!keep.log'];

async function checkWithManifest(actual, expected) {
  await rm(join(actual, '.zipflume-manifest'));
  await checkTree(actual, expected);
}

function checkPackage(archive, expected) {
  return withScratch(async (actual) => {
    await run(['bsdtar', '-xf', archive, '-C', actual]);
    await checkWithManifest(actual, expected);
  }, ramDisk);
}

/** Installs and unzips the same signed package. */
async function raceInstall(folder, key, scratch, options) {
  const [archive, publicKey] = [join(scratch, 'signed.zip'), join(scratch, 'public.pem')];
  await writeFile(publicKey, createPublicKey(await readFile(key)).export({ type: 'spki', format: 'pem' }));
  await run(ARCHIVERS.zipflume(archive, '--sign-key', key), { cwd: folder });
  const contender = (label, command, check) => ({
    tool: 'zipflume',
    label,
    measure: () => timeExtraction((to) => zipflumeCommand(...command(to), '-q'), folder, { check }),
  });
  const contenders = [
    contender('zipflume unzip', (to) => ['unzip', archive, '-d', to], checkWithManifest),
    contender('zipflume install', (to) => ['install', archive, to, '--public-key', publicKey], checkTree),
  ];
  return race('signed tree', contenders, options);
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
    const signed = await raceInstall(folder, key, scratch, options);
    const timeOf = (label) => [...rows, ...signed].find((row) => row.label === label || row.tool === label)?.seconds;
    const targets = [
      ...contenders
        .slice(0, 3)
        .map(({ label }) =>
          target(`${label}: speed-up over pigz`, timeOf('pigz') / timeOf(label), 'at least', 1.3, times),
        ),
      target('time to sign ÷ to zip', timeOf('zipflume --sign-key') / timeOf('zipflume'), 'at most', 1.6, times),
      target(
        'time to install ÷ to unzip',
        timeOf('zipflume install') / timeOf('zipflume unzip'),
        'at most',
        1.4,
        times,
      ),
    ];
    const table = raceTable('The tree, with options', rows, {
      ...TIME,
      ...timeAgainst('zipflume', rows[0]),
      ...MEMORY,
    });
    const signedTable = raceTable('The signed tree', signed, {
      ...TIME,
      ...timeAgainst('unzip', signed[0]),
      ...MEMORY,
    });
    return { rows, signed, tables: [table, signedTable, targetTable(targets)] };
  });
}
