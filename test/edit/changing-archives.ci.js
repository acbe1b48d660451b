// Edits whose old archive is replaced, overwritten or never ends.
import assert from 'node:assert/strict';
import * as fs from 'node:fs';
import { open } from 'node:fs/promises';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { Writable } from 'node:stream';
import { test } from 'node:test';
import { merge, ZipReader, ZipWriter, zip, zipBytes } from 'zipflume';
import { noise } from '../support/data.js';
import { scratch, writeTree } from '../support/folders.js';
import { realFs, watchingFs } from '../support/fs-calls.js';
import { listen } from '../support/http-server.js';
import { namesOf, textsOf } from './reading.js';

const entry = (name, data = name) => ({ name, data });

async function archiveIn(t, inputs = entry('old')) {
  const folder = scratch(t);
  const path = join(folder, 'a.zip');
  await zip(inputs, path);
  return { folder, path };
}

const IN_PLACE = {
  update: (path) => zip(entry('mine'), path, { update: true }),
  base: (path) => zip(entry('mine'), path, { base: path, force: true }),
  'base through a link': (path) => {
    fs.symlinkSync(path, `${path}.link`);
    return zip(entry('mine'), path, { base: `${path}.link`, force: true }).finally(() => fs.rmSync(`${path}.link`));
  },
  'base as an open file': async (path) => {
    const base = await open(path);
    return zip(entry('mine'), path, { base, force: true }).finally(() => base.close());
  },
  merge: async (path) => merge([path, await zipBytes(entry('mine'))], path, { force: true }),
  'merge into parts': (path) => merge([path], path, { force: true, split: 65536 }),
};

for (const [route, edit] of Object.entries(IN_PLACE)) {
  test(`${route}: an archive that another has replaced meanwhile is not overwritten`, async (t) => {
    const { folder, path } = await archiveIn(t, entry('old', noise(100_000)));
    const theirs = await zipBytes(entry('theirs'));
    let replaced = false;
    const replaceAtFlush = (name) => {
      if (name !== 'fsync' || replaced) return;
      replaced = true;
      realFs.writeFileSync(`${path}.new`, theirs);
      realFs.renameSync(`${path}.new`, path);
    };
    const failure = { code: 'SOURCE_CHANGED', message: /Another program wrote/ };
    await watchingFs(replaceAtFlush, () => assert.rejects(edit(path), failure));
    assert.deepEqual(await namesOf(path), ['theirs']);
    assert.deepEqual(fs.readdirSync(folder), ['a.zip']);
  });
}

test('of many updates at once, each that succeeds is in the archive, also if there was none', async (t) => {
  for (const force of [false, true]) {
    const { folder, path } = await archiveIn(t);
    if (force) fs.rmSync(path);
    const names = [...'abcdef'];
    const results = await Promise.allSettled(names.map((name) => zip(entry(name), path, { update: true, force })));
    for (const { reason } of results) if (reason) assert.equal(reason.code, 'SOURCE_CHANGED');
    const added = names.filter((_, index) => results[index].status === 'fulfilled');
    assert.notEqual(added.length, 0);
    assert.deepEqual((await namesOf(path)).filter((name) => name !== 'old').sort(), added);
    assert.deepEqual(fs.readdirSync(folder), ['a.zip']);
  }
});

/** Calls `meddle` when the first large piece of the new archive is written. */
function duringCopy(meddle, work) {
  let done = false;
  const onCall = (name, args) => {
    if (done || name !== 'write' || !(args[1]?.length > 100_000)) return;
    done = true;
    meddle();
  };
  return watchingFs(onCall, work);
}

const COPIES = {
  base: (source, out) => zip(entry('new'), out, { base: source }),
  merge: (source, out) => merge([source], out),
  'ZipWriter.copy': async (source, out) => {
    const reader = await ZipReader.open(source);
    const writer = await ZipWriter.open(out);
    await writer
      .copy(reader.get('big'))
      .then(() => writer.close())
      .finally(() => reader.close());
  },
};

for (const [route, copy] of Object.entries(COPIES)) {
  test(`${route}: a source that is overwritten while it is copied fails, and one that is replaced does not`, async (t) => {
    const folder = scratch(t);
    const [path, out] = [join(folder, 'a.zip'), join(folder, 'out.zip')];
    const old = await zipBytes(entry('big', Buffer.alloc(24e6, 'a')), { level: 0 });
    const overwrite = () => {
      const fd = realFs.openSync(path, 'r+');
      realFs.writeSync(fd, 'other', old.length - 1000);
      realFs.closeSync(fd);
    };
    for (const meddle of [overwrite, () => realFs.truncateSync(path, 1000)]) {
      fs.writeFileSync(path, old);
      fs.utimesSync(path, 1e9, 1e9);
      await duringCopy(meddle, () => assert.rejects(copy(path, out), { code: 'SOURCE_CHANGED' }));
      assert.deepEqual(fs.readdirSync(folder), ['a.zip']);
    }
    fs.writeFileSync(path, old);
    await duringCopy(
      () => realFs.unlinkSync(path),
      () => copy(path, out),
    );
    assert.equal((await textsOf(out)).big.length, 24e6);
  });
}

test('a part of a split source that is overwritten is noticed', async (t) => {
  const folder = scratch(t);
  const path = join(folder, 'a.zip');
  await zip(entry('big', Buffer.alloc(24e6)), path, { level: 0, split: 8e6 });
  const third = join(folder, 'a.z03');
  fs.utimesSync(third, 1e9, 1e9);
  const sink = new Writable({
    write(_bytes, _encoding, done) {
      if (fs.statSync(third).mtimeMs === 1e12) fs.writeFileSync(third, Buffer.alloc(8e6, 1));
      done();
    },
  });
  await assert.rejects(merge([path], sink), { code: 'SOURCE_CHANGED' });
});

test('maxSize ends a base or a source from a server that never stops', { timeout: 20_000 }, async (t) => {
  const piece = Buffer.alloc(1 << 20);
  const server = createServer((_, response) => {
    let sent = 0;
    // Far past the limit, so that a call without one fails this test and does not fill the disk.
    const send = () => (sent++ < 100 ? response.write(piece, (error) => error || send()) : response.end());
    send();
  });
  const url = `http://127.0.0.1:${await listen(t, server)}/a.zip`;
  const failure = { code: 'LIMIT_EXCEEDED', message: /raise maxSize/ };
  await assert.rejects(zipBytes([], { base: url, maxSize: 1000 }), failure);
  await assert.rejects(merge([url], join(scratch(t), 'out.zip'), { maxSize: 1000 }), failure);
  const base = await zipBytes(entry('a', 'x'.repeat(1001)));
  await assert.rejects(zipBytes([], { base, maxSize: 1000 }), failure);
  assert.deepEqual(await namesOf(await zipBytes([], { base, maxSize: 1001 })), ['a']);
});

test('with skipUnreadable, an input that vanishes leaves its old entry', async (t) => {
  const cwd = writeTree(scratch(t), { 'in/a': 'old', 'in/b': 'old' });
  const path = join(cwd, 'a.zip');
  await zip('in', path, { cwd });
  writeTree(cwd, { 'in/a': 'changed', 'in/b': 'changed' });
  const onCall = (name, [file]) => {
    if (name === 'open' && String(file).endsWith('in/a')) realFs.rmSync(file, { force: true });
  };
  const options = { cwd, update: true, skipUnreadable: true, threads: 1 };
  const { skipped } = await watchingFs(onCall, () => zip('in', path, options));
  assert.deepEqual(
    [await textsOf(path), skipped.map(({ reason }) => reason)],
    [{ 'in/a': 'old', 'in/b': 'changed' }, ['missing']],
  );
});
