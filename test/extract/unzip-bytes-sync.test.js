// What only unzipBytesSync has. routes.js holds it to the verdicts of the other calls for every archive of the tests.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { unzipBytes, unzipBytesSync, zipBytes } from 'zipflume';
import { zipError } from '../open/reading.js';
import { noise, prose } from '../support/data.js';
import { buildZip } from '../support/zip-builder.js';

const FILES = [
  ['a.txt', prose(1000)],
  ['d/large.bin', Buffer.concat([noise(300_000), Buffer.alloc(9_000_000)])],
  ['d/empty', ''],
];
const ARCHIVE = await zipBytes(FILES, { level: 1 });

test('it gives what unzipBytes gives, from any kind of bytes', async () => {
  const padded = Buffer.concat([Buffer.alloc(3), ARCHIVE]);
  const view = new DataView(padded.buffer, padded.byteOffset + 3, ARCHIVE.length);
  for (const [source, options] of [
    [ARCHIVE, {}],
    [ARCHIVE.slice().buffer, { include: '*.txt' }],
    [view, { strip: 1, exclude: '*.bin' }],
  ]) {
    const [files, expected] = [unzipBytesSync(source, options), await unzipBytes(ARCHIVE, options)];
    assert.deepEqual([[...files], files.warnings], [[...expected], expected.warnings]);
  }
});

test('content is a copy, and not a view of the archive', () => {
  const bytes = buildZip([{ name: 'a', data: 'stored', method: 0 }]);
  const files = unzipBytesSync(bytes);
  bytes.fill(0);
  assert.equal(Buffer.from(files.get('a')).toString(), 'stored');
});

test('it takes a password, and a function that gives one at once', async () => {
  const bytes = await zipBytes([['a', 'secret text']], { password: 'word' });
  for (const password of ['word', () => 'word'])
    assert.equal(Buffer.from(unzipBytesSync(bytes, { password }).get('a')).toString(), 'secret text');
  assert.throws(() => unzipBytesSync(bytes), zipError('PASSWORD_REQUIRED'));
  assert.throws(() => unzipBytesSync(bytes, { password: 'other' }), zipError('WRONG_PASSWORD'));
  assert.throws(
    () => unzipBytesSync(bytes, { password: async () => 'word' }),
    zipError('INVALID_ARGUMENT', /use unzipBytes/),
  );
});

test('what needs waiting is refused, and the message names unzipBytes', () => {
  const namesOther = /use unzipBytes\b/;
  for (const source of ['a.zip', new Blob([ARCHIVE]), [ARCHIVE]])
    assert.throws(() => unzipBytesSync(source), zipError('INVALID_ARGUMENT', namesOther));
  for (const options of [{ encoding: 'gbk' }, { salvage: true }])
    assert.throws(() => unzipBytesSync(ARCHIVE, options), zipError('INVALID_ARGUMENT', namesOther));
  const bzip2 = buildZip([{ name: 'a', data: 'x', method: 12, packed: Buffer.from('BZh') }]);
  assert.throws(() => unzipBytesSync(bzip2), zipError('UNSUPPORTED_METHOD', namesOther));
});

test('limits, progress and a signal apply', () => {
  assert.throws(() => unzipBytesSync(ARCHIVE, { maxSize: 1000 }), zipError('LIMIT_EXCEEDED'));
  assert.throws(() => unzipBytesSync(ARCHIVE, { signal: AbortSignal.abort() }), zipError('ABORTED'));
  const controller = new AbortController();
  const seen = [];
  const onProgress = ({ entry }) => seen.push(entry) === 2 && controller.abort();
  assert.throws(() => unzipBytesSync(ARCHIVE, { signal: controller.signal, onProgress }), zipError('ABORTED'));
  assert.deepEqual(seen, ['a.txt', 'd/large.bin']);
});
