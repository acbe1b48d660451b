// Installs one package from a throttled server: signed and encrypted on a home line, and with a digest at a gigabit.
import { createHash } from 'node:crypto';
import { mkdir, readFile, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { ARCHIVERS } from '../lib/archivers.js';
import { checkFile } from '../lib/checks.js';
import { cachedFolder } from '../lib/places.js';
import { nodeProgram, run, shell, shellCommand, withServer, zipflumeCommand } from '../lib/processes.js';
import { race, rowOf } from '../lib/race.js';
import { MEMORY, megabytes, percent, raceTable, TIME, timeAgainst, times } from '../lib/tables.js';
import { memoryTarget, target, targetTable } from '../lib/targets.js';
import { timeExtraction } from '../lib/trials.js';
import { workloadFolder } from '../lib/workloads.js';

const HOME_MEGABITS = 200;
const FAST_MEGABITS = 1000;
const IV = '000102030405060708090a0b0c0d0e0f';

const ENCRYPT_AND_SIGN = `
  openssl rand -hex 32 > key.hex
  openssl enc -aes-256-cbc -K "$(< key.hex)" -iv ${IV} -in "$1" -out package.bin
  openssl genpkey -algorithm RSA -pkeyopt rsa_keygen_bits:2048 -out "$2"
  openssl pkey -in "$2" -pubout -out public.pem
  openssl dgst -sha256 -sign "$2" -out package.bin.sig package.bin`;

const STEP_BY_STEP = `
  curl -fsS --noproxy 127.0.0.1 -o package.bin "$1" -o package.bin.sig "$1.sig"
  openssl dgst -sha256 -verify "$3" -signature package.bin.sig package.bin
  openssl enc -d -aes-256-cbc -K "$(< "$4")" -iv ${IV} -in package.bin -out package.zip
  unzip -q package.zip -d "$2"`;

async function buildPackage(folder, scratch) {
  const content = join(folder, 'content');
  await mkdir(content);
  for (const name of ['export', 'binary', 'tree']) await run(['cp', '-al', await workloadFolder(name), content]);
  const archive = join(folder, 'package.zip');
  await run(ARCHIVERS.zip(archive), { cwd: content });
  await shell(ENCRYPT_AND_SIGN, [archive, join(scratch, 'private.pem')], { cwd: folder });
}

function bareDownload(url, file) {
  const download = (to) => ['curl', '-fsS', '--noproxy', '127.0.0.1', '-o', to, url];
  return { tool: 'curl', measure: () => timeExtraction(download, file, { check: checkFile }) };
}

function contendersFor(url, folder) {
  const publicKey = join(folder, 'public.pem');
  const keyFile = join(folder, 'key.hex');
  const verify = ['--signature', `${url}.sig`, '--public-key', publicKey];
  const decrypt = ['--cipher', 'aes-256-cbc', '--key-file', keyFile, '--iv', IV];
  const installing = (command) => () => timeExtraction(command, join(folder, 'content'));
  return [
    bareDownload(url, join(folder, 'package.bin')),
    { tool: 'zipflume', measure: installing((to) => zipflumeCommand('install', url, to, '-q', ...verify, ...decrypt)) },
    { tool: 'steps', measure: installing((to) => shellCommand(STEP_BY_STEP, [url, to, publicKey, keyFile])) },
    {
      tool: 'extract-zip',
      label: 'fetch, then extract-zip',
      measure: installing((to) => nodeProgram('install-extract-zip', url, to, publicKey, keyFile, IV)),
    },
  ];
}

/** The install, and its two halves alone. */
async function gigabitContenders(url, folder) {
  const archive = join(folder, 'package.zip');
  const digest = createHash('sha256')
    .update(await readFile(archive))
    .digest('hex');
  const contender = (label, command) => ({
    tool: 'zipflume',
    label,
    measure: () => timeExtraction(command, join(folder, 'content')),
  });
  return [
    bareDownload(url, archive),
    contender('zipflume install', (to) => zipflumeCommand('install', url, to, '-q', '--integrity', digest)),
    contender('zipflume unzip, from a file', (to) => zipflumeCommand('unzip', archive, '-d', to, '-q')),
  ];
}

function homeTargets({ title, rows }) {
  const ours = rowOf(rows, 'zipflume');
  const againstBare = ours.seconds / rowOf(rows, 'curl').seconds;
  const saved = 1 - ours.seconds / rowOf(rows, 'steps').seconds;
  return [
    target(`${title}: time ÷ bare download`, againstBare, 'at most', 1.15, times),
    target(`${title}: time saved on step by step`, saved, 'at least', 0.3, percent),
    memoryTarget(title, ours, 250e6),
  ];
}

function gigabitTargets({ title, rows }) {
  const download = rowOf(rows, 'curl').seconds;
  const [install, unzip] = rows.filter(({ tool }) => tool === 'zipflume').map(({ seconds }) => seconds);
  return [
    target(
      `${title}: time ÷ the slower of download and unzip`,
      install / Math.max(download, unzip),
      'at most',
      1.25,
      times,
    ),
    target(`${title}: time ÷ bare download`, install / download, 'at most', 2.2, times),
  ];
}

export async function measure(options) {
  const folder = await cachedFolder('install-packages', buildPackage);
  const { size } = await stat(join(folder, 'package.zip'));
  const raceAt = async (rate, title, contenders) => {
    const rows = await withServer(nodeProgram('serve-throttled', folder, rate), async (url) =>
      race(title, await contenders(url), options),
    );
    return { rate, title, rows };
  };
  const home = await raceAt(HOME_MEGABITS, '200 Mbit/s', (url) => contendersFor(`${url}/package.bin`, folder));
  const fast = await raceAt(FAST_MEGABITS, '1 Gbit/s', (url) => gigabitContenders(`${url}/package.zip`, folder));
  const tableOf = ({ title, rows }, checks) => {
    const columns = { ...TIME, ...timeAgainst('bare download', rowOf(rows, 'curl')), ...MEMORY };
    return raceTable(`${megabytes(size)} at ${title}, ${checks}`, rows, columns);
  };
  const targets = targetTable([...homeTargets(home), ...gigabitTargets(fast)]);
  return {
    races: [home, fast],
    tables: [tableOf(home, 'signed and encrypted'), tableOf(fast, 'with a digest'), targets],
  };
}
