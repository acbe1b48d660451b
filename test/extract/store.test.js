// Extracting into an asynchronous store, here one that keeps a Map and notes what is asked of it.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { extractToStore } from '#internal/extract/store.js';
import { noise } from '../support/data.js';
import { buildZip, link } from '../support/zip-builder.js';

function mapStore(existing = {}) {
  const store = { concurrency: 3, files: { ...existing }, folders: [], discarded: [], running: 0, mostRunning: 0 };
  const slowly = async (act) => {
    store.mostRunning = Math.max(store.mostRunning, ++store.running);
    await nextTurn();
    store.running--;
    return act();
  };
  const put = ({ path }, content) => slowly(() => Object.assign(store.files, { [path]: Buffer.from(content) }));
  return Object.assign(store, {
    has: ({ path }) => slowly(() => path in store.files),
    put,
    makeFolder: ({ path }) => slowly(() => store.folders.push(path)),
    async begin(file) {
      const pieces = [];
      return {
        write: (piece) => slowly(() => pieces.push(piece)),
        commit: () => put(file, Buffer.concat(pieces)),
        discard: () => slowly(() => store.discarded.push(file.path)),
      };
    },
  });
}

const LARGE = { name: 'large', data: noise(1_200_000), method: 0 };
const SMALL = Array.from({ length: 10 }, (_, index) => ({ name: `d/${index}`, data: Buffer.from(`file ${index}`) }));

test('stores files and folders, a few at a time, and leaves links out with a warning', async () => {
  const bytes = buildZip([{ name: 'empty/' }, ...SMALL, LARGE, link('l', 'large')]);
  for (const source of [bytes, [bytes]]) {
    const store = mapStore();
    const { entries, warnings } = await extractToStore(source, store, {});
    assert.deepEqual(store.files, Object.fromEntries([...SMALL, LARGE].map(({ name, data }) => [name, data])));
    assert.deepEqual([entries, store.folders, store.mostRunning, warnings[0].code], [12, ['empty'], 3, 'LINK_SKIPPED']);
  }
});

test('a file that fails its CRC is never committed', async () => {
  for (const entry of [SMALL[0], LARGE]) {
    const store = mapStore();
    await assert.rejects(extractToStore(buildZip([{ ...entry, crc: 1 }]), store, {}), { code: 'CRC_MISMATCH' });
    assert.deepEqual([store.files, store.discarded], [{}, entry === LARGE ? ['large'] : []]);
  }
});

test('a bad name or an existing file is refused before anything is written, also from a stream', async () => {
  for (const [name, code] of [
    ['../x', 'UNSAFE_NAME'],
    ['old', 'DESTINATION_EXISTS'],
  ]) {
    const store = mapStore({ old: 'old' });
    await assert.rejects(extractToStore([buildZip([LARGE, { name, data: 'x' }])], store, {}), { code });
    assert.deepEqual(store.files, { old: 'old' });
  }
});

test('overwrite replaces, and keepExisting keeps', async () => {
  const bytes = buildZip(['a', 'b'].map((name) => ({ name, data: 'new' })));
  for (const [options, expected, count] of [
    [{ overwrite: true }, 'new,new', 2],
    [{ keepExisting: true }, 'old,new', 1],
  ]) {
    const store = mapStore({ a: 'old' });
    const { entries } = await extractToStore(bytes, store, options);
    assert.deepEqual([Object.values(store.files).join(), entries], [expected, count]);
  }
});

test("a store's failure names the file, and no call outlives it", async () => {
  const store = mapStore();
  const { put } = store;
  store.put = (file, content) => (file.path === 'd/4' ? Promise.reject(new Error('refused')) : put(file, content));
  await assert.rejects(extractToStore(buildZip([...SMALL, LARGE]), store, {}), {
    code: 'WRITE_FAILED',
    message: /"d\/4": refused/,
  });
  assert.equal(store.running, 0);
});
