// A reproducible archive has the same bytes, whatever the machine and the moment.
import assert from 'node:assert/strict';
import { readFileSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { zip, zipResponse } from 'zipflume';
import { MemoryChannel } from 'zipflume/io';
import { zipflume } from '../support/command.js';
import { inPieces, noise, prose } from '../support/data.js';
import { scratch, sha256, writeTree } from '../support/folders.js';
import { needs, run } from '../support/programs.js';
import { CHUNK, inspect, LOOKAHEAD, recorder } from './judges.js';

const TEXT = prose(CHUNK + 77);

test('the same bytes for any threads, chunking and earlier work', async () => {
  const short = Buffer.concat([TEXT, noise(CHUNK)]);
  const long = Buffer.concat([short, Buffer.alloc(LOOKAHEAD, 'abc')]);
  const small = Array.from({ length: 200 }, (_, index) => ({
    name: `${index}`,
    data: TEXT.subarray(index, index * 50),
  }));
  for (const makeSink of [recorder, () => new MemoryChannel()]) {
    const found = new Set();
    for (const [threads, piece] of [
      [1, undefined],
      [2, 4099],
      [3, CHUNK + 1],
    ]) {
      const sink = makeSink();
      const large = Object.entries({ short, long }).map(([name, data]) => ({
        name,
        data: piece ? inPieces(data, piece) : data,
      }));
      await zip([...small, ...large], sink, { reproducible: true, threads });
      found.add(sha256(sink.bytes()));
    }
    assert.equal(found.size, 1);
  }
});

test('the same bytes for any zone, umask, file times and order of creation', needs('python3'), async (t) => {
  const files = [
    ['a/text', TEXT],
    ['b', 'b'],
    ['link', { link: 'b' }],
  ];
  const build = async (TZ, umask, time, threads, order) => {
    const folder = scratch(t);
    const usual = process.umask(umask);
    writeTree(join(folder, 'in'), { ...Object.fromEntries(order), tool: { data: 'x', mode: 0o777 & ~umask } });
    process.umask(usual);
    for (const name of ['a', 'a/text', 'b']) utimesSync(join(folder, 'in', name), time, time);
    const args = ['zip', 'a.zip', '-C', 'in', '.', '--reproducible', '--threads', threads];
    await zipflume(args, { cwd: folder, env: { TZ, SOURCE_DATE_EPOCH: '0' } });
    return join(folder, 'a.zip');
  };
  const west = await build('America/Los_Angeles', 0o002, 1e9, '1', files);
  const east = await build('Pacific/Kiritimati', 0o077, 2e9, '4', files.toReversed());
  assert.equal(sha256(readFileSync(west)), sha256(readFileSync(east)));
  const { entries } = inspect(west);
  assert.deepEqual(
    entries.map(({ mode }) => mode),
    [0o40755, 0o100644, 0o100644, 0o120777, 0o100755],
  );
  for (const { time, local } of entries)
    assert.deepEqual([time, local.extra], [[1980, 1, 1, 0, 0, 0], { 5455: '0100000000' }]);
});

test('SOURCE_DATE_EPOCH sets the time, and must be a number', needs('python3'), async (t) => {
  const path = join(scratch(t), 'a.zip');
  const write = (epoch) => {
    process.env.SOURCE_DATE_EPOCH = epoch;
    return zip({ name: 'a', data: '' }, path, { reproducible: true });
  };
  t.after(() => delete process.env.SOURCE_DATE_EPOCH);
  await assert.rejects(write('yesterday'), { code: 'INVALID_ARGUMENT' });
  await write('1000000000');
  assert.deepEqual(inspect(path).entries[0].time, [2001, 9, 9, 1, 46, 40]);
});

test('the fixed date lies in 1980 wherever the archive is extracted', needs('unzip'), async (t) => {
  const folder = scratch(t);
  const stored = await zipResponse(['a', Buffer.of(1)], { method: 'store' });
  writeFileSync(join(folder, 'stored.zip'), Buffer.from(await stored.arrayBuffer()));
  await zip(['a', Buffer.of(1)], join(folder, 'reproducible.zip'), { reproducible: true });
  for (const archive of ['stored.zip', 'reproducible.zip']) {
    for (const timeZone of ['Etc/GMT+12', 'America/New_York', 'Pacific/Kiritimati']) {
      run('unzip', ['-qo', archive], { cwd: folder, env: { ...process.env, TZ: timeZone } });
      assert.equal(statSync(join(folder, 'a')).mtime.toLocaleString('en', { timeZone, year: 'numeric' }), '1980');
    }
  }
});
