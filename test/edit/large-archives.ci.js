// Edits of a large archive: an update, whose unchanged start is copied by the system, and recompression.
import assert from 'node:assert/strict';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { merge, unzipBytes, zip, zipBytes } from 'zipflume';
import { noise, prose } from '../support/data.js';
import { scratch, writeTree } from '../support/folders.js';
import { realFs, watchingFs } from '../support/fs-calls.js';
import { needs, run } from '../support/programs.js';
import { buildZip, extraField } from '../support/zip-builder.js';
import { entriesOf, namesOf } from './reading.js';

const LARGE = { name: 'large', data: noise(9_000_000), method: 8 };
const NEW = { name: 'new', data: 'new' };
const small = (name, more) => ({ name, data: prose(300), method: 8, ...more });

/** Updates a file with these bytes, and says whether the system was asked to copy it. */
async function update(t, bytes, inputs, { options, onCopy, mode = 0o640 } = {}) {
  const folder = writeTree(scratch(t), { 'a.zip': { data: bytes, mode } });
  const path = join(folder, 'a.zip');
  let copies = 0;
  const onCall = (name) => (name === 'copyFile' && ++copies ? onCopy?.(path) : undefined);
  const outcome = await watchingFs(onCall, () =>
    zip(inputs, path, { update: true, ...options }).catch((error) => error),
  );
  assert.deepEqual(fs.readdirSync(folder), ['a.zip']);
  assert.equal(fs.statSync(path).mode & 0o777, mode);
  return { path, outcome, copied: copies > 0, after: fs.readFileSync(path) };
}

test('it gives the same bytes and result as copying entry by entry', needs('unzip'), async (t) => {
  const tiny = Array.from({ length: 3000 }, (_, index) => ({ name: `d/${index}`, data: `${index}`.repeat(30) }));
  const last = { name: 'last', data: noise(100_000) };
  const written = await zipBytes(
    [{ name: 'map', data: prose(200_000) }, { ...LARGE, method: 'store' }, ...tiny, last],
    {
      sozip: true,
    },
  );
  // A copy drops the padding that a writer may leave in a header, which the kept start would keep.
  const base = await zipBytes([], { base: written });
  const modified = new Date(1e12);
  for (const change of [NEW, { name: 'last', data: 'shorter' }, { name: 'd/1500', data: '' }]) {
    const inputs = { ...change, modified };
    const { path, outcome, copied, after } = await update(t, base, inputs);
    assert.ok(copied && after.equals(await zipBytes(inputs, { base })));
    const sizes = [...(await unzipBytes(path)).values()].map(({ length }) => length);
    assert.deepEqual(
      [outcome.entries, outcome.bytesIn, outcome.bytesOut],
      [sizes.length, sizes.reduce((a, b) => a + b), after.length],
    );
    run('unzip', ['-tq', path]);
  }
});

test("other writers' entries stay as they are, but what lies between them does not", needs('unzip'), async (t) => {
  const long = small('long', { extra: extraField(0x9999, Buffer.alloc(2000)) });
  const kept = [LARGE, small('a', { descriptor: 16 }), long];
  const base = buildZip([...kept, small('b'), small('c', { before: 'left over' })], { zip64: true });
  const { path, copied, after } = await update(t, base, NEW);
  const length = buildZip(kept).indexOf('PK\x01\x02', LARGE.data.length);
  assert.ok(copied && after.subarray(0, length).equals(base.subarray(0, length)) && !after.includes('left over'));
  assert.deepEqual(await namesOf(path), ['large', 'a', 'long', 'b', 'c', 'new']);
  run('unzip', ['-tq', path]);
});

test('it makes the same checks, and a failure leaves the old archive', async (t) => {
  for (const [entry, input, code] of [
    [small('a', { local: { name: 'b' } }), NEW, 'CORRUPT_ARCHIVE'],
    [small('../a'), NEW, 'UNSAFE_NAME'],
    [small('a'), { name: 'a/inside', data: '' }, 'DUPLICATE_NAME'],
  ]) {
    const base = buildZip([LARGE, entry]);
    const { outcome, after } = await update(t, base, input);
    assert.equal(outcome.code, code);
    assert.ok(after.equals(base));
  }
  const onCopy = (path) => realFs.appendFileSync(path, 'more');
  assert.equal((await update(t, buildZip([LARGE]), NEW, { onCopy })).outcome.code, 'SOURCE_CHANGED');
});

test('where the system cannot copy, or every entry moves or changes, the entries are copied', async (t) => {
  for (const [bytes, setting] of [
    [buildZip([LARGE]), { onCopy: () => Object.assign(new Error('EPERM'), { code: 'EPERM' }) }],
    [buildZip([LARGE]), { mode: 0o444 }],
    [buildZip([LARGE]), { options: { preamble: Buffer.from('#!') } }],
    [buildZip([LARGE]), { options: { mode: 0o600 } }],
    [buildZip([LARGE], { prefix: '#!' }), {}],
  ]) {
    const { after } = await update(t, bytes, { ...NEW, modified: new Date(1e12) }, setting);
    const expected = await zipBytes({ ...NEW, modified: new Date(1e12) }, { base: bytes, ...setting.options });
    assert.deepEqual(await unzipBytes(after), await unzipBytes(expected));
    if (setting.options) assert.ok(after.equals(expected));
  }
});

test('an entry that is large enough for its size to have wrapped is recompressed too', async (t) => {
  const out = join(scratch(t), 'out.zip');
  const data = Buffer.alloc(6_000_000, 'text ');
  const source = await zipBytes({ name: 'large', data }, { method: 'deflate', level: 0 });
  for (const [level, method] of [
    [1, 'deflate'],
    [0, 'store'],
  ]) {
    const { bytesOut } = await merge([source], out, { recompress: true, level, force: true });
    assert.deepEqual([(await entriesOf(out))[0].method, bytesOut < 100_000], [method, level > 0]);
    assert.ok(data.equals((await unzipBytes(out)).get('large')));
  }
});
