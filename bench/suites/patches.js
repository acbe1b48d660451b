// Updates between real releases: the bytes that nginx sends, the time to make the patches, and the time on a slow line.
import { generateKeyPairSync } from 'node:crypto';
import { stat, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { checkFile, checkTree } from '../lib/checks.js';
import { withNginx } from '../lib/nginx.js';
import { bytesMovedBy, timePatchesBy } from '../lib/patch-peers.js';
import { withScratch } from '../lib/places.js';
import { nodeProgram, run, timeProcess, withServer, zipflumeCommand } from '../lib/processes.js';
import { race, rowOf } from '../lib/race.js';
import { pairFolder, RELEASE_PAIRS } from '../lib/releases.js';
import { kilobytes, MEMORY, megabytes, raceTable, seconds, TIME, timeAgainst, times } from '../lib/tables.js';
import { target, targetTable } from '../lib/targets.js';
import { TOOLS } from '../lib/tools.js';
import { timeExtraction } from '../lib/trials.js';

const MEGABITS = 20;
const PEERS = ['bsdiff', 'zstd', 'zsync'];

/** Writes `old.zip`, `new.zip` and `public.pem` into `site`. */
async function publishPair(pair, folder, site) {
  const { zip } = await import('../../dist/esm/index.js');
  const { publicKey, privateKey: signKey } = generateKeyPairSync('ed25519');
  await writeFile(join(site, 'public.pem'), publicKey.export({ type: 'spki', format: 'pem' }));
  for (const side of ['old', 'new'])
    await zip('.', join(site, `${side}.zip`), { cwd: join(folder, side), signKey, packageVersion: pair[side] });
}

const makingContenders = (folder, site) => [
  {
    tool: 'zipflume',
    measure: () => timeProcess(zipflumeCommand('patch', 'new.zip', 'old.zip', '-q'), { cwd: site }),
  },
  { tool: 'bsdiff', measure: () => timePatchesBy('bsdiff', folder) },
];

/** Installs the old release from `oldOrigin`, calls `onInstalled`, and times the update to the new one. */
function timeUpdate(folder, site, { oldOrigin, newOrigin, onInstalled }) {
  const update = (url, to) => zipflumeCommand('update', url, to, '--public-key', join(site, 'public.pem'), '-q');
  const overOld = async (to) => {
    await run(update(`${oldOrigin}/old.zip`, to));
    await onInstalled?.();
    return update(`${newOrigin}/new.zip`, to);
  };
  const check = (to, expected) => checkTree(join(to, 'current/'), expected);
  return timeExtraction(overOld, join(folder, 'new'), { check });
}

function raceOnSlowLine(folder, site, oldOrigin, options) {
  return withServer(nodeProgram('serve-throttled', site, MEGABITS), (newOrigin) => {
    const download = (to) => ['curl', '-fsS', '--noproxy', '127.0.0.1', '-o', to, `${newOrigin}/new.zip`];
    const contenders = [
      { tool: 'curl', measure: () => timeExtraction(download, join(site, 'new.zip'), { check: checkFile }) },
      { tool: 'zipflume', label: 'zipflume update', measure: () => timeUpdate(folder, site, { oldOrigin, newOrigin }) },
    ];
    return race(`${MEGABITS} Mbit/s`, contenders, options);
  });
}

async function measurePair(pair, options) {
  const folder = await pairFolder(pair);
  const bytes = {};
  for (const tool of PEERS) if (TOOLS[tool].isInstalled()) bytes[tool] = await bytesMovedBy(tool, folder);
  return withScratch(async (site) => {
    await publishPair(pair, folder, site);
    const packageBytes = (await stat(join(site, 'new.zip'))).size;
    const making = await race(pair.title, makingContenders(folder, site), options);
    return withNginx(site, async ({ origin, takeBytesSent }) => {
      await timeUpdate(folder, site, { oldOrigin: origin, newOrigin: origin, onInstalled: takeBytesSent });
      bytes.zipflume = await takeBytesSent();
      const slowLine = pair === RELEASE_PAIRS[0] ? await raceOnSlowLine(folder, site, origin, options) : undefined;
      return { title: pair.title, packageBytes, bytes, making, slowLine };
    });
  });
}

function tablesOf(pairs) {
  const [{ title, slowLine }] = pairs;
  const tools = ['zipflume', ...PEERS];
  const cell = (value, format) => (value === undefined ? '' : format(value));
  return [
    {
      title: 'Bytes of an update',
      header: ['', 'Whole package', ...tools.map((tool) => TOOLS[tool].label)],
      rows: pairs.map((pair) => [
        pair.title,
        kilobytes(pair.packageBytes),
        ...tools.map((tool) => cell(pair.bytes[tool], kilobytes)),
      ]),
    },
    {
      title: 'Making patches',
      header: ['', 'zipflume', 'Its peak memory', 'bsdiff on every core', 'Its peak memory, one process'],
      rows: pairs.map((pair) => [
        pair.title,
        ...['zipflume', 'bsdiff']
          .map((tool) => rowOf(pair.making, tool))
          .flatMap((row) => [row.problem ?? cell(row.seconds, seconds), cell(row.peakBytes, megabytes)]),
      ]),
    },
    raceTable(`${title} at ${MEGABITS} Mbit/s`, slowLine, {
      ...TIME,
      ...timeAgainst('bare download', rowOf(slowLine, 'curl')),
      ...MEMORY,
    }),
  ];
}

function targetsOf(pairs) {
  const [{ title, slowLine }] = pairs;
  const ratio = (rows, tool, other) => rowOf(rows, tool).seconds / rowOf(rows, other).seconds;
  return targetTable([
    ...pairs
      .filter(({ bytes }) => bytes.bsdiff)
      .map(({ title, bytes }) =>
        target(`${title}: bytes`, bytes.zipflume, 'at most', 1.25 * bytes.bsdiff + 30_000, kilobytes),
      ),
    ...pairs.map(({ title, making }) =>
      target(`${title}: speed of making ÷ bsdiff's`, ratio(making, 'bsdiff', 'zipflume'), 'at least', 3, times),
    ),
    target(`${title}: time ÷ a whole download`, ratio(slowLine, 'zipflume', 'curl'), 'at most', 1 / 3, times),
  ]);
}

export async function measure(options) {
  const pairs = [];
  for (const pair of RELEASE_PAIRS) pairs.push(await measurePair(pair, options));
  return { pairs, tables: [...tablesOf(pairs), targetsOf(pairs)] };
}
