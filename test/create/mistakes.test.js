// Slips that would otherwise end in success, with an archive that is not the one meant.
import assert from 'node:assert/strict';
import { chmodSync, createReadStream, readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { merge, ZipReader, ZipWriter, zip } from 'zipflume';
import { zipflume } from '../support/command.js';
import { scratch, writeTree } from '../support/folders.js';

const invalid = (message) => ({ code: 'INVALID_ARGUMENT', message });

function project(t) {
  const cwd = writeTree(scratch(t), { 'p/a': 'a', 'p/secret/key': 'key', 'elsewhere/': null });
  return { cwd, out: join(cwd, 'out.zip') };
}

async function namesIn(path) {
  const reader = await ZipReader.open(readFileSync(path));
  await reader.close();
  return reader.entries.map(({ name }) => name);
}

test('an empty glob excludes nothing', async (t) => {
  const { cwd, out } = project(t);
  await zip('p', out, { cwd, exclude: ['secret', ''] });
  await merge([out], out, { exclude: '', force: true });
  assert.deepEqual(await namesIn(out), ['p/', 'p/a']);
});

test('a glob excludes what it names when it is typed like the input', async (t) => {
  const { cwd, out } = project(t);
  for (const [from, input] of [
    [cwd, `${cwd}/p`],
    [`${cwd}/elsewhere`, '../p'],
    [`${cwd}/elsewhere`, `${cwd}/p`],
  ]) {
    await zip(input, out, { cwd: from, exclude: `${input}/secret/`, force: true });
    assert.deepEqual(
      (await namesIn(out)).map((name) => name.replace(/^.*\/(?=p\/)/, '')),
      ['p/', 'p/a'],
    );
  }
});

test('an option of another call is refused, not dropped', async (t) => {
  const { cwd, out } = project(t);
  const calls = {
    password: () => merge([], out, { password: 'secret' }),
    passwordFile: () => zip('p', out, { cwd, passwordFile: 'password.txt' }),
    base: () => ZipWriter.open(out, { base: 'old.zip' }),
    signKey: () => ZipWriter.open(out, { signKey: 'key.pem' }),
    update: () => ZipWriter.open(out, { update: true }),
  };
  for (const [name, call] of Object.entries(calls))
    await assert.rejects(call, invalid(new RegExp(`^${name} is not an option`)));
  await assert.rejects(zip({ name: 'a', data: 'a', password: 'secret' }, out), invalid(/not an option of an entry/));
  assert.deepEqual(readdirSync(cwd), ['elsewhere', 'p']);
});

test('a stream or generator is refused the second time, and so cannot give an empty entry', async (t) => {
  const { cwd, out } = project(t);
  async function* once(value) {
    yield value;
  }
  for (const data of [createReadStream(join(cwd, 'p/a')), once('a'), ['a'].values()]) {
    await assert.rejects(
      zip(
        [
          { name: 'one', data },
          { name: 'two', data },
        ],
        out,
      ),
      invalid(/used before/),
    );
  }
  await zip('p/a', out, { cwd });
  const inputs = once('p');
  await assert.rejects(zip(inputs, out, { cwd }), { code: 'DESTINATION_EXISTS' });
  await assert.rejects(zip(inputs, out, { cwd, force: true }), invalid(/inputs was used before/));
  assert.deepEqual(await namesIn(out), ['p/a']);
});

test('neither -9 nor a folder is taken for the name of the archive', async (t) => {
  const { cwd } = project(t);
  for (const [archive, message] of [
    ['-9', /missing required argument/],
    ['new/', /path of a file/],
  ]) {
    const { status, stderr } = await zipflume(['zip', archive, 'p'], { cwd });
    assert.equal(status, 2);
    assert.match(stderr, message);
  }
  assert.deepEqual(readdirSync(cwd), ['elsewhere', 'p']);
});

test('skipUnreadable reports a missing input as missing, and refuses a missing cwd', async (t) => {
  const { cwd, out } = project(t);
  await assert.rejects(zip('.', out, { cwd: join(cwd, 'typo'), skipUnreadable: true }), { code: 'SOURCE_NOT_FOUND' });
  const { skipped } = await zip('typo', out, { cwd, skipUnreadable: true });
  assert.deepEqual(skipped, [{ path: join(cwd, 'typo'), reason: 'missing' }]);
});

test('a merge names the source that is no archive', async (t) => {
  const { cwd, out } = project(t);
  await zip('p', out, { cwd });
  const merged = join(cwd, 'merged.zip');
  await assert.rejects(merge([out, join(cwd, 'p/a')], merged), { code: 'NOT_A_ZIP', message: /^Source ".*p\/a": / });
  await assert.rejects(merge([out, Buffer.from('text')], merged), { code: 'NOT_A_ZIP', message: /^Source 2: / });
});

test('a read-only archive stays so through an update', async (t) => {
  const { cwd, out } = project(t);
  await zip('p/a', out, { cwd });
  chmodSync(out, 0o444);
  await zip('p', out, { cwd, update: true });
  assert.equal(statSync(out).mode & 0o777, 0o444);
});
