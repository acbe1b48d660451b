// The command on a file system that refuses times, modes or links, as FAT disks and network shares do.
import assert from 'node:assert/strict';
import { generateKeyPairSync } from 'node:crypto';
import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { fileURLToPath } from 'node:url';
import { zip } from 'zipflume';
import { zipflume } from '../support/command.js';
import { prose } from '../support/data.js';
import { describeTree, scratch, writeTree } from '../support/folders.js';
import { needs, run } from '../support/programs.js';

const ON_LINUX = process.platform === 'linux' ? needs('cc') : { skip: 'needs LD_PRELOAD' };
const TREE = {
  'bin/tool': { data: 'x', mode: 0o755 },
  'large.txt': { data: prose(1_500_000), mode: 0o444 },
  'private/': { mode: 0o700 },
  'private/link': { link: '../large.txt' },
};

/** Gives a way to run the command there, beside a signed package of `TREE`. */
async function shareWithout(t, abilities) {
  const cwd = scratch(t);
  const source = fileURLToPath(new URL('refusing-share.c', import.meta.url));
  run('cc', ['-shared', '-fPIC', '-o', 'share.so', ...abilities.map((name) => `-D${name}`), source], { cwd });
  const { publicKey, privateKey } = generateKeyPairSync('ed25519');
  writeFileSync(join(cwd, 'key.pub'), publicKey.export({ type: 'spki', format: 'pem' }));
  const tree = writeTree(join(cwd, 'tree'), TREE);
  await zip('.', join(cwd, 'plain.zip'), { cwd: tree });
  await zip('.', join(cwd, 'app.zip'), { cwd: tree, signKey: privateKey });
  const env = { LD_PRELOAD: join(cwd, 'share.so') };
  return { cwd, tree, command: (args, input) => zipflume(args, { cwd, env, input }) };
}

const INSTALL = ['install', 'app.zip', 'app', '--public-key', 'key.pub'];

for (const abilities of [['TIMES'], ['MODES'], ['TIMES', 'MODES']]) {
  const what = abilities.join(' and ').toLowerCase();
  test(`where ${what} are refused, the files arrive with one warning`, ON_LINUX, async (t) => {
    const { cwd, tree, command } = await shareWithout(t, abilities);
    const piped = run('cat', ['plain.zip'], { cwd });
    for (const [folder, args, input] of [
      ['out', ['unzip', 'plain.zip', '-d', 'out']],
      ['out', ['unzip', '-', '-o', '-d', 'out'], piped],
      ['app', INSTALL],
      ['app', [...INSTALL, '--replace']],
    ]) {
      const { status, stdout, stderr } = await command([...args, '--json'], input);
      assert.equal(status, 0, stderr);
      const { warnings } = JSON.parse(stdout);
      assert.deepEqual(
        warnings.map(({ code }) => code),
        ['METADATA_REFUSED'],
        args.join(' '),
      );
      assert.match(warnings[0].message, new RegExp(`set ${what},`));
      const found = Object.entries(describeTree(join(cwd, folder))).filter(([name]) => !name.startsWith('.zipflume'));
      assert.deepEqual(Object.fromEntries(found), describeTree(tree));
    }
  });
}

test('a refused link names the way out, and archives can still be edited', ON_LINUX, async (t) => {
  const { cwd, command } = await shareWithout(t, ['TIMES', 'MODES', 'LINKS']);
  for (const args of [['unzip', 'plain.zip', '-d', 'out'], INSTALL]) {
    const before = readdirSync(cwd);
    const { status, stderr } = await command(args);
    assert.equal(status, 1);
    assert.match(stderr, /WRITE_FAILED.*private\/link.*--links skip/);
    assert.deepEqual(readdirSync(cwd), before);
    assert.equal((await command([...args, '--links', 'skip'])).status, 0);
  }
  for (const archive of ['new.zip', 'plain.zip']) {
    const { status, stderr } = await command(['zip', '-u', archive, 'key.pub']);
    assert.equal(status, 0, stderr);
  }
});
