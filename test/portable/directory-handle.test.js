// Extraction into directory handles that behave as no browser's private file system does. test/portable has the real ones.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { unzip, zipBytes } from 'zipflume';

/** A folder in memory. `fold` says which names it takes for the same, and `room` how many bytes a file may have. */
function folderHandle({ fold = (name) => name, room = Infinity, writable = true } = {}) {
  const items = new Map();
  const find =
    (make) =>
    async (name, { create } = {}) => {
      if (name.endsWith('.lnk')) throw new TypeError('Name is not allowed.');
      if (!items.has(fold(name)) && !create) throw new DOMException('Missing', 'NotFoundError');
      if (name === '.git') throw new DOMException('Blocked', 'SecurityError');
      if (!items.has(fold(name))) items.set(fold(name), { name, ...make() });
      return items.get(fold(name));
    };
  const write = (bytes) => {
    if (bytes.length > room) throw new DOMException('No room', 'QuotaExceededError');
  };
  return {
    getDirectoryHandle: find(() => folderHandle({ fold, room })),
    getFileHandle: find(() => writable && { createWritable: async () => new WritableStream({ write }).getWriter() }),
    removeEntry: async (name) => items.delete(fold(name)),
    keys: () => [...items.values()].map(({ name }) => name),
  };
}

test('names that differ in case are refused only where the folder takes them for one', async () => {
  for (const names of [
    ['a.txt', 'A.TXT'],
    ['docs/a', 'Docs/a'],
  ]) {
    const archive = await zipBytes(names.map((name) => [name, name]));
    const folding = folderHandle({ fold: (name) => name.toLowerCase() });
    await assert.rejects(unzip(archive, folding, { overwrite: true }), { code: 'DUPLICATE_NAME' });
    const exact = folderHandle();
    await unzip(archive, exact);
    assert.equal(exact.keys().length, 2);
  }
});

test('a name that the browser refuses is left out with a warning, or fails a strict call before any write', async () => {
  const names = ['a.lnk', 'b.lnk/', 'b.lnk/inner.txt', 'c.txt'];
  const archive = await zipBytes(names.map((name) => ({ name, data: name.endsWith('/') ? undefined : 'x' })));
  for (const options of [{}, { overwrite: true }]) {
    const folder = folderHandle();
    const { entries, bytesOut, warnings } = await unzip(archive, folder, options);
    assert.deepEqual([folder.keys(), entries, bytesOut], [['c.txt'], 1, 1]);
    assert.deepEqual(
      warnings.map(({ code, entry }) => `${code} ${entry}`).sort(),
      names.slice(0, 3).map((name) => `NAME_REFUSED ${name}`),
    );
  }
  const folder = folderHandle();
  await assert.rejects(unzip(archive, folder, { strict: true }), { code: 'WRITE_FAILED', entry: 'a.lnk' });
  assert.deepEqual(folder.keys(), []);
});

test('so is one that it refuses only when it is created', async () => {
  const inputs = { '.git/small': 'x', '.git/large': new Uint8Array(5_000_000), 'c.txt': 'x' };
  const archive = await zipBytes([{ name: '.git/' }, ...Object.entries(inputs)]);
  const { entries, bytesOut, warnings } = await unzip(archive, folderHandle());
  assert.deepEqual([entries, bytesOut, warnings.map(({ code }) => code)], [1, 1, Array(3).fill('NAME_REFUSED')]);
  await assert.rejects(unzip(archive, folderHandle(), { strict: true }), { code: 'WRITE_FAILED' });
});

test('a browser whose handles cannot write is UNSUPPORTED_RUNTIME, and gets no empty file', async () => {
  const folder = folderHandle({ writable: false });
  await assert.rejects(unzip(await zipBytes([['a.txt', 'x']]), folder), { code: 'UNSUPPORTED_RUNTIME' });
  assert.deepEqual(folder.keys(), []);
});

test('progress moves with each small file', async () => {
  const steps = [];
  const onProgress = ({ entries, bytes }) => steps.push(`${entries} ${bytes}`);
  await unzip(await zipBytes(['a', 'b', 'c'].map((name) => [name, 'xx'])), folderHandle(), { onProgress });
  assert.deepEqual(steps, ['1 2', '2 4', '3 6']);
});

test('a quota that runs out is DISK_FULL, and leaves no empty file', async () => {
  const folder = folderHandle({ room: 3 });
  await assert.rejects(unzip(await zipBytes([['a.txt', 'too long']]), folder), { code: 'DISK_FULL' });
  assert.deepEqual(folder.keys(), []);
});
