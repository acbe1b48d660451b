// What an updater downloads after it was killed, and when nothing is new.
import { spawn } from 'node:child_process';
import { generateKeyPairSync } from 'node:crypto';
import { once } from 'node:events';
import { stat, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { checkTree } from '../lib/checks.js';
import { withNginx } from '../lib/nginx.js';
import { withScratch } from '../lib/places.js';
import { nodeProgram, run, withServer, zipflumeCommand } from '../lib/processes.js';
import { pairFolder, RELEASE_PAIRS } from '../lib/releases.js';
import { count, kilobytes, percent } from '../lib/tables.js';
import { target, targetTable } from '../lib/targets.js';

const MEGABITS = 20;
const KILL_AT = 0.8;
const MANY_FILES = 10_000;
/** One of many files, and one that is nearly all a single file. */
const KILLED = [RELEASE_PAIRS[0], RELEASE_PAIRS[2]];

const updateCommand = (site, url, folder, ...flags) =>
  zipflumeCommand('update', url, join(site, folder), '--public-key', join(site, 'public.pem'), '-q', ...flags);

/** Kills the command once the slow server has sent this many bytes, and resolves to the count. */
async function killAfter([program, ...args], origin, bytes) {
  const child = spawn(program, args, { stdio: 'inherit' });
  const ended = once(child, 'exit');
  let sent = 0;
  while (sent < bytes && child.exitCode === null) {
    await sleep(5);
    sent += await (await fetch(`${origin}/bytes-sent`)).json();
  }
  child.kill('SIGKILL');
  if ((await ended)[1] !== 'SIGKILL') throw new Error('The update ended before it could be killed');
  return sent;
}

async function afterKill(pair, index, { site, publish, origin, takeBytesSent }) {
  const [name, folder] = [`killed-${index}.zip`, `killed-${index}`];
  const cwd = join(await pairFolder(pair), 'new');
  await publish('.', name, { cwd, packageVersion: pair.new });
  const { size } = await stat(join(site, name));
  const sent = await withServer(nodeProgram('serve-throttled', site, MEGABITS), (slow) =>
    killAfter(updateCommand(site, `${slow}/${name}`, folder), slow, KILL_AT * size),
  );
  await run(updateCommand(site, `${origin}/${name}`, folder));
  await checkTree(join(site, folder, 'current/'), cwd);
  const title = `${pair.name} ${pair.new}: second run after a kill at ${Math.round((100 * sent) / size)}%`;
  return { title, packageBytes: size, bytes: await takeBytesSent() };
}

async function withManyFiles({ site, publish, origin, takeBytesSent }) {
  const { makePatches } = await import('../../dist/esm/index.js');
  for (const version of [1, 2, 3]) {
    const files = Array.from({ length: MANY_FILES }, (_, index) => ({
      name: `lib/${Math.floor(index / 100)}/module-${index}.js`,
      data: `export const id = ${index === MANY_FILES / 2 ? -version : index};\n`,
    }));
    await publish(files, `many-${version}.zip`, { packageVersion: `${version}` });
  }
  await makePatches(join(site, 'many-2.zip'), [join(site, 'many-1.zip')]);
  const { size: packageBytes } = await stat(join(site, 'many-1.zip'));
  const row = async (what, version, ...flags) => {
    await run(updateCommand(site, `${origin}/many-${version}.zip`, 'many', '--no-sync', ...flags));
    return { title: `${count(MANY_FILES)} files: ${what}`, packageBytes, bytes: await takeBytesSent() };
  };
  await row('first install', 1);
  return [
    await row('a check that finds nothing new', 1, '--check'),
    await row('one file changed, with patches', 2),
    await row('one file changed, without patches', 3),
  ];
}

export function measure() {
  return withScratch(async (site) => {
    const { zip } = await import('../../dist/esm/index.js');
    const { publicKey, privateKey: signKey } = generateKeyPairSync('ed25519');
    await writeFile(join(site, 'public.pem'), publicKey.export({ type: 'spki', format: 'pem' }));
    const publish = (inputs, name, options) => zip(inputs, join(site, name), { signKey, ...options });
    return withNginx(site, async (nginx) => {
      const place = { site, publish, ...nginx };
      const killed = [];
      for (const [index, pair] of KILLED.entries()) killed.push(await afterKill(pair, index, place));
      const many = await withManyFiles(place);
      const rows = [...killed, ...many];
      const table = {
        title: 'Resuming, checking and small changes',
        header: ['', 'Whole package', 'Bytes that nginx sent'],
        rows: rows.map(({ title, packageBytes, bytes }) => [title, kilobytes(packageBytes), kilobytes(bytes)]),
      };
      const targets = targetTable([
        ...killed.map(({ title, bytes, packageBytes }) =>
          target(title, bytes / packageBytes, 'at most', 0.25, percent),
        ),
        target(many[0].title, many[0].bytes, 'at most', 16_000, kilobytes),
      ]);
      return { rows, tables: [table, targets] };
    });
  });
}
