// A signed package: how soon its first file can be read, and how little an update fetches.
import { generateKeyPairSync } from 'node:crypto';
import { appendFile, cp, stat, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { withScratch } from '../lib/places.js';
import { nodeProgram, run, withServer } from '../lib/processes.js';
import { race, worst } from '../lib/race.js';
import { count, MEMORY, megabytes, percent, raceTable, seconds, TIME } from '../lib/tables.js';
import { target, targetTable } from '../lib/targets.js';
import { timeExtraction } from '../lib/trials.js';
import { workloadFolder } from '../lib/workloads.js';

const MEGABITS = 80;
const FIRST_FILE = 'lodash/package.json';
const CHANGED_FILES = ['lodash/chunk.js', 'lodash/zipWith.js'];

/** Makes the folders `old` and `new`, their packages `old.zip` and `new.zip`, and `public.pem`. */
async function publishTwoVersions(folder) {
  const { zip } = await import('../../dist/esm/index.js');
  const { publicKey, privateKey } = generateKeyPairSync('ed25519');
  const signKey = privateKey.export({ type: 'pkcs8', format: 'pem' });
  await writeFile(join(folder, 'public.pem'), publicKey.export({ type: 'spki', format: 'pem' }));
  for (const version of ['old', 'new']) {
    const cwd = join(folder, version);
    await cp(await workloadFolder('photos'), join(cwd, 'photos'), { recursive: true });
    await cp(join(await workloadFolder('tree'), 'lodash'), join(cwd, 'lodash'), { recursive: true });
    if (version === 'new') for (const name of CHANGED_FILES) await appendFile(join(cwd, name), '// Changed.\n');
    await zip(['photos', 'lodash'], `${cwd}.zip`, { cwd, signKey, first: [FIRST_FILE] });
  }
}

function contendersFor(url, folder) {
  const publicKey = join(folder, 'public.pem');
  const takeBytesSent = async () => (await fetch(`${url}/bytes-sent`)).json();
  const withBytesSent = async (trial) => ({ ...(await trial), sentBytes: await takeBytesSent() });

  async function installFresh(destination) {
    await takeBytesSent();
    return nodeProgram('install-progressive', `${url}/old.zip`, destination, publicKey, FIRST_FILE);
  }
  async function installOverOld(destination) {
    await run(nodeProgram('install-update', join(folder, 'old.zip'), destination, publicKey));
    await takeBytesSent();
    return nodeProgram('install-update', `${url}/new.zip`, destination, publicKey);
  }
  return [
    {
      tool: 'zipflume-library',
      label: 'progressive install',
      measure: () => withBytesSent(timeExtraction(installFresh, join(folder, 'old'), { reportsFigures: true })),
    },
    {
      tool: 'zipflume-library',
      label: 'update of two small files',
      measure: () => withBytesSent(timeExtraction(installOverOld, join(folder, 'new'))),
    },
  ];
}

export function measure(options) {
  return withScratch(async (folder) => {
    await publishTwoVersions(folder);
    const { size } = await stat(join(folder, 'new.zip'));
    const rows = await withServer(nodeProgram('serve-throttled', folder, MEGABITS), (url) =>
      race('packages', contendersFor(url, folder), options),
    );
    const [fresh = {}, update = {}] = rows;
    const table = raceTable(`The photos and lodash, ${megabytes(size)} at ${MEGABITS} Mbit/s`, rows, {
      ...TIME,
      'First file readable': (row) => (row.firstFileSeconds ? seconds(row.firstFileSeconds) : ''),
      'Bytes sent': (row) => count(Math.round(row.sentBytes)),
      ...MEMORY,
    });
    const targets = [
      target('first file ÷ whole install', fresh.firstFileSeconds / fresh.seconds, 'at most', 0.1, percent),
      target('update ÷ package size', worst(update, 'sentBytes') / size, 'under', 0.05, percent),
    ];
    return { rows, tables: [table, targetTable(targets)] };
  });
}
