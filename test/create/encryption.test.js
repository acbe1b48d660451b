// Archives encrypted with AES, judged by 7-Zip and bsdtar.
import assert from 'node:assert/strict';
import { join } from 'node:path';
import { test } from 'node:test';
import { inPieces, noise, prose } from '../support/data.js';
import { scratch } from '../support/folders.js';
import { needs } from '../support/programs.js';
import { CHUNK, entriesOf, extractWith, filesOf, hex, inspect, KINDS, LOOKAHEAD, storedData, zipTo } from './judges.js';

test('AES-256 opens in 7-Zip and bsdtar', needs('7z', 'bsdtar', 'python3'), async (t) => {
  const password = 'correct horse';
  const contents = { empty: '', tiny: 'x', twin: 'x', text: prose(CHUNK + 3), noise: noise(CHUNK + 3) };
  const stream = Buffer.alloc(LOOKAHEAD + 1, 'secret');
  const inputs = [
    ...entriesOf(contents),
    { name: 'stream', data: () => inPieces(stream, 99_999), method: 'store' },
    { name: 'link', linkTarget: 'tiny' },
    { name: 'folder/' },
  ];
  const tree = { ...filesOf({ ...contents, stream }), link: 'link tiny', 'folder/': 'folder' };
  for (const kind of KINDS) {
    const path = await zipTo(kind, join(scratch(t), 'a.zip'), inputs, { password });
    for (const program of ['7z', 'bsdtar']) assert.deepEqual(extractWith(program, path, { password }), tree, program);
    assert.throws(() => extractWith('7z', path, { password: 'wrong' }), /Wrong password/);

    const encrypted = inspect(path).entries.filter(({ flags }) => flags & 1);
    assert.deepEqual(
      encrypted.map(({ name }) => name),
      ['tiny', 'twin', 'text', 'noise', 'stream'],
    );
    for (const { method, crc, version, extra, local } of encrypted) {
      assert.deepEqual([method, crc, local.crc, version, local.extra[9901]], [99, 0, 0, 51, extra[9901]]);
      assert.match(extra[9901], /^02004145030[08]00$/);
    }
    const salts = encrypted.map((entry) => hex(storedData(path, entry).subarray(0, 16)));
    assert.equal(new Set(salts).size, salts.length);
  }
});
