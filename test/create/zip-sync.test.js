// zipBytesSync gives the bytes of zipBytes, and refuses what it would have to wait for.
import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { unzipBytes, zipBytes, zipBytesSync } from 'zipflume';
import { noise, prose } from '../support/data.js';
import { scratch } from '../support/folders.js';
import { needs, run } from '../support/programs.js';
import { CHUNK, LOOKAHEAD } from './judges.js';

const SMALL = [
  ['text', prose(3000)],
  ['目录/empty', ''],
  ['buffer', new Uint16Array([1, 2, 3]).buffer],
  { name: 'folder/' },
  { name: 'link', linkTarget: 'text' },
  { name: 'described', data: noise(9000), comment: 'é', mode: 0o400, modified: new Date('2100-01-01') },
];
const LARGE = Object.entries({ prose: prose(CHUNK + 5), noise: noise(CHUNK), long: Buffer.alloc(LOOKAHEAD + 1) });

test('the same bytes as zipBytes', async () => {
  const many = Array.from({ length: 600 }, (_, index) => [`${index}`, `${index}`]);
  for (const [inputs, options] of [
    [[], {}],
    [SMALL[0], {}],
    [new Map(many), {}],
    [[...SMALL, ...LARGE, ...many], { level: 1 }],
    [[...LARGE, ...SMALL], { method: 'store', align: 64, preamble: Buffer.from('#!') }],
    [[LARGE[0], ...SMALL], { sozip: true, zip64: 'always', comment: 'whole' }],
    [SMALL, { level: 9, exclude: 'l*', flatten: true, extras: false }],
    [[...SMALL, ['text', 'later']], { duplicates: 'last' }],
  ]) {
    const all = { ...options, reproducible: true };
    assert.equal(Buffer.compare(zipBytesSync(inputs, all), await zipBytes(inputs, all)), 0, JSON.stringify(options));
  }
});

test('7-Zip opens what it encrypts', needs('7z'), (t) => {
  const path = join(scratch(t), 'a.zip');
  for (const encryption of ['aes', 'zipcrypto']) {
    writeFileSync(path, zipBytesSync([SMALL[0], LARGE[1]], { password: 'secret', encryption }));
    assert.ok(run('7z', ['e', '-so', '-psecret', path, 'noise']).equals(LARGE[1][1]));
    assert.throws(() => run('7z', ['t', '-pwrong', path]));
  }
});

test('a generator may reuse its buffer, and may itself make an archive', async () => {
  function* inputs(data = new Uint8Array(1)) {
    for (const name of [1, 2])
      yield* [
        [`${name}`, data.fill(name)],
        [`${name}.zip`, zipBytesSync(SMALL)],
      ];
  }
  const files = await unzipBytes(zipBytesSync(inputs()));
  assert.deepEqual([...files.get('1'), ...files.get('2')], [1, 2]);
  assert.ok(prose(3000).equals((await unzipBytes(files.get('2.zip'))).get('text')));
});

test('what must be waited for is refused, and the message names zipBytes', () => {
  const refusal = { code: 'INVALID_ARGUMENT', message: /cannot wait.*Use zipBytes\./ };
  const inputs = ['a path', { path: 'a' }, ['a', new Blob([])], ['a', () => ''], (async function* () {})()];
  for (const input of inputs) assert.throws(() => zipBytesSync(input), refusal);
  for (const options of [{ base: new Uint8Array() }, { signKey: 'k' }, { encoding: 'gbk' }, { preamble: 'a path' }])
    assert.throws(() => zipBytesSync([], options), refusal);
  for (const options of [{ pasword: 'a' }, { level: 10 }, { split: 65536 }, null])
    assert.throws(() => zipBytesSync([], options), { code: 'INVALID_ARGUMENT' });
});

test('it reports progress, and a signal or a failing callback stops it', () => {
  const reports = [];
  const { length } = zipBytesSync([SMALL[0]], { onProgress: (progress) => reports.push(progress) });
  assert.deepEqual(reports.at(-1), { bytes: 3000, totalBytes: 3000, bytesOut: length, entries: 1, entry: 'text' });
  assert.throws(() => zipBytesSync(SMALL, { signal: AbortSignal.abort() }), { code: 'ABORTED' });
  assert.throws(() => zipBytesSync(SMALL, { onProgress: assert.fail }), { code: 'CONSUMER_FAILED' });
});
