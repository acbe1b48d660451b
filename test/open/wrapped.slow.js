// Reads every byte of entries whose sizes have wrapped at 4 GiB.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { readZipStream } from 'zipflume';
import { zipflume } from '../support/command.js';
import { scratch, writeTree } from '../support/folders.js';
import { deflated, lengthOf, SIZE, sparse } from './wrapped-archives.js';

test('the command checks a wrapped size, from a file and from a pipe', async (t) => {
  const cwd = writeTree(scratch(t), { 'a.zip': deflated() });
  for (const [source, input] of [
    ['a.zip', ''],
    ['-', deflated({ descriptor: 16 })],
  ]) {
    const { status, stdout, stderr } = await zipflume(['test', source, '--json'], { cwd, input });
    assert.equal(status, 0, stderr);
    const { entries, bytesOut, warnings } = JSON.parse(stdout);
    assert.deepEqual([entries, bytesOut, warnings.map(({ code }) => code)], [2, SIZE + 5, ['WRAPPED_SIZE']]);
  }
});

test('a stream gives all the content, and then the real size', async () => {
  const [entries, lengths] = [[], []];
  for await (const entry of readZipStream([deflated()])) {
    entries.push(entry);
    lengths.push(await lengthOf(entry.stream()));
  }
  assert.deepEqual([lengths, entries.map(({ size }) => size)], Array(2).fill([SIZE, 5]));
});

test('a stream finds the wrapped descriptor of a stored entry', async () => {
  const read = [];
  for await (const entry of readZipStream(sparse(['one', 'big-1', 'two'], { descriptor: 16 })))
    read.push(entry.name === 'big-1' ? entry : await entry.text());
  assert.deepEqual([read[0], read[1].size, read[2]], ['one', SIZE, 'two']);
});
