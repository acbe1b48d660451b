// Directories too large to keep an object for each entry.
import assert from 'node:assert/strict';
import { join } from 'node:path';
import { test } from 'node:test';
import { readZipStream } from 'zipflume';
import { zipflume } from '../support/command.js';
import { scratch, writeTree } from '../support/folders.js';
import { run } from '../support/programs.js';
import { buildZip } from '../support/zip-builder.js';
import { zipError } from './reading.js';

const COUNT = 100_000;
const SMALL_HEAP = '--max-old-space-size=32';
/** Their headers are more than a stream keeps in memory. */
const FILES = Array.from({ length: COUNT }, (_, index) => ({ name: `${'folder/'.repeat(8)}${index}`, mode: 0o100600 }));
const BYTES = buildZip(FILES.with(COUNT - 2, { name: 'described', data: 'content', descriptor: 16 }), {
  end: { entries: 0xffff },
});

test('the command checks them in a small heap, from a file and from a pipe', async (t) => {
  const cwd = writeTree(scratch(t), { 'a.zip': BYTES });
  for (const [source, input] of [
    ['a.zip', ''],
    ['-', BYTES],
  ]) {
    const { status, stdout, stderr } = await zipflume(['test', source, '--json'], {
      cwd,
      input,
      nodeFlags: [SMALL_HEAP],
    });
    assert.equal(status, 0, stderr);
    assert.equal(JSON.parse(stdout).entries, COUNT);
  }
});

test('in a small heap, one entry can be had, and a list of all is refused', (t) => {
  const archive = join(writeTree(scratch(t), { 'a.zip': BYTES }), 'a.zip');
  const script = `
    const reader = await (await import('zipflume')).ZipReader.open(process.argv[1]);
    console.log(await reader.get('described').text());
    try { reader.entries } catch (error) { console.log(error.code) }
    await reader.close();`;
  const printed = run(process.execPath, [SMALL_HEAP, '--input-type=module', '-e', script, archive]);
  assert.equal(String(printed), 'content\nLIMIT_EXCEEDED\n');
});

test('a stream completes the entries that are still held, and notices a late one that was altered', async () => {
  const held = [];
  let count = 0;
  for await (const entry of readZipStream([BYTES])) if (count++ % 20_000 === 0) held.push(entry);
  assert.deepEqual(
    held.map(({ mode }) => mode),
    Array(5).fill(0o600),
  );

  const altered = Buffer.from(BYTES);
  altered.write('X', altered.indexOf('folder/99000'));
  await assert.rejects(
    async () => {
      for await (const _ of readZipStream([altered]));
    },
    zipError('CORRUPT_ARCHIVE', /99000" has the name/),
  );
});
