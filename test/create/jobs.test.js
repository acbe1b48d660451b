// What jobs do for the writer gives the same bytes as when the calling thread does it.
import assert from 'node:assert/strict';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { ZipWriter, zip, zipBytes } from 'zipflume';
import { Pool } from '#internal/engine/pool/pool.js';
import { ArchiveWriter } from '#internal/engine/write/archive-writer.js';
import { resolveSettings } from '#internal/engine/write/settings.js';
import { noise, prose } from '../support/data.js';
import { scratch, writeTree } from '../support/folders.js';
import { CHUNK, fails, recorder } from './judges.js';

const ENTRIES = [
  { name: 'text', data: prose(3000) },
  { name: 'folder/' },
  { name: 'folder/目录 😀', data: noise(9000), mode: 0o400 },
  { name: 'empty', data: '', modified: new Date('2100-01-01') },
  { name: 'link', linkTarget: 'text', modified: new Date('1960-01-01') },
  { name: 'stored', data: 'a'.repeat(100), method: 'store' },
];

test('headers from jobs are those of the calling thread, on both sides of 4 GiB and across it', async () => {
  const written = async (startOffset, details) => {
    const sink = { ...recorder(), startOffset };
    const writer = await ZipWriter.open(sink, { modified: new Date('2020-02-03T04:05:06Z') });
    for (const round of ['a', 'b', 'c']) {
      await writer.add(ENTRIES.map((entry) => ({ ...entry, ...details, name: `${round}/${entry.name}` })));
      await writer.flush();
    }
    await writer.close();
    return sink.bytes();
  };
  for (const startOffset of [0, 77, 2 ** 32 - 15_000, 2 ** 32 - 1, 2 ** 40]) {
    // An entry that says anything about its comment is described on the calling thread.
    assert.deepEqual(await written(startOffset, {}), await written(startOffset, { comment: '' }), `${startOffset}`);
  }
});

test('a walk by workers gives what a walk by the calling thread gives', {
  skip: process.platform === 'win32',
}, async (t) => {
  const cwd = writeTree(scratch(t), { seed: '', 'z/link': { link: '../seed' } });
  // One folder that is too large to be listed on the calling thread, and some that are deep.
  const names = Array.from({ length: 1200 }, (_, index) => `wide/${'n'.repeat(60)}${index}`);
  for (let index = 0; index < 600; index++) names.push(`deep/${index % 2}/${index % 5}/${index % 7}/${index}`);
  writeTree(cwd, Object.fromEntries(names.slice(-70).map((name) => [`${name}-first`, ''])));
  fs.mkdirSync(join(cwd, 'wide'));
  for (const name of names) fs.linkSync(join(cwd, 'seed'), join(cwd, name));
  // This leaves a worker ready.
  await zipBytes({ name: 'a', data: Buffer.alloc(CHUNK) }, { threads: 1 });
  const options = { cwd, threads: 1, reproducible: true };
  const sink = recorder();
  assert.equal((await zip('.', sink, options)).entries, fs.readdirSync(cwd, { recursive: true }).length);
  assert.ok(sink.bytes().equals(await zipBytes('.', { ...options, exclude: 'nothing' })));

  fs.symlinkSync('..', join(cwd, 'z/up'));
  await fails(zipBytes('.', { ...options, followLinks: true }), 'LINK_LOOP', { entry: 'z/up' });
});

test('the memory budget holds two jobs for each of 32 threads', async () => {
  for (const size of [0, 3500, 200_000, 2 ** 30]) {
    const lane = new Pool({ defer: setImmediate }).openLane({ threads: 32 });
    let jobs = 0;
    // No job ever ends, but for the look at a file that precedes its chunks.
    lane.run = ({ name }) => (name === 'inspectChunk' ? Promise.resolve({}) : new Promise(() => jobs++));
    function* entries() {
      for (let index = 0; ; index++)
        yield { name: `${index}`, type: 'file', details: {}, content: { kind: 'file', path: 'p', size } };
    }
    const writer = new ArchiveWriter(recorder(), await resolveSettings({ method: 'deflate' }, {}), lane);
    const adding = writer.add(entries());
    while (lane.hasRoom) await lane.nextTurn();
    assert.ok(jobs >= 64, `${jobs} jobs of files with ${size} bytes`);
    lane.fail(new Error('enough'));
    await assert.rejects(adding, /enough/);
  }
});
