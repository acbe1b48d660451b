// Laying out an archive takes work in step with its directory. The work is counted, since times would vary.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { unzipBytesSync } from 'zipflume';
import { buildZip } from '../support/zip-builder.js';

/** The sum of `weigh` over the calls of a method during `work`. A mock would keep a record of each call. */
function tally(owner, method, weigh, work) {
  const original = owner[method];
  let sum = 0;
  owner[method] = function counted(...given) {
    sum += weigh(...given);
    return original.apply(this, given);
  };
  try {
    work();
  } finally {
    owner[method] = original;
  }
  return sum;
}

test('a deep name is not read again for each of its folders', () => {
  const name = `${'folder/'.repeat(250)}file`;
  const bytes = buildZip([{ name, data: 'x' }]);
  const read = tally(
    String.prototype,
    'charCodeAt',
    () => 1,
    () => unzipBytesSync(bytes),
  );
  assert.ok(read < 20 * name.length, `${read} characters were read for a name of ${name.length}.`);
});

const many = (nameOf) => Array.from({ length: 512 }, (_, place) => ({ name: nameOf(place) }));
const OVER_4_MIB = many((place) => `long${place}`)
  .slice(0, 66)
  .map((entry) => ({ ...entry, comment: Buffer.alloc(65_000) }));

for (const [what, first, second] of [
  ['folders that are listed after their files', (place) => `${place}/file`, (place) => `${place}/`],
  ['repeats', (place) => `file${place}`, (place) => `file${place}`],
]) {
  test(`in a large directory, ${what} do not have a block of names decoded each`, () => {
    const entries = [...many(first), ...many(second), ...OVER_4_MIB];
    const bytes = buildZip(entries);
    const length = entries.reduce((sum, { name }) => sum + name.length, 0);
    const decoded = tally(
      TextDecoder.prototype,
      'decode',
      (text) => text?.length ?? 0,
      () => unzipBytesSync(bytes),
    );
    assert.ok(decoded < 30 * length, `${decoded} bytes were decoded for names of ${length}.`);
  });
}
