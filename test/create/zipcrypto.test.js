// Archives encrypted with ZipCrypto, judged by the programs that it is meant for.
import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { deflateRawSync } from 'node:zlib';
import { unzipBytes, ZipWriter, zip, zipBytes } from 'zipflume';
import { zipflume } from '../support/command.js';
import { inPieces, noise, prose } from '../support/data.js';
import { scratch, writeTree } from '../support/folders.js';
import { needs } from '../support/programs.js';
import {
  CHUNK,
  crcOf,
  entriesOf,
  extractWith,
  fails,
  filesOf,
  KINDS,
  LOOKAHEAD,
  python,
  recorder,
  zipTo,
} from './judges.js';

const password = 'correct hörse';
const options = { password, encryption: 'zipcrypto' };

/** Python checks the password as it opens an entry, and the CRC at its end. It decrypts slowly, so it reads the short ones. */
const OPEN_IN_PYTHON = `
import sys, zipfile
archive = zipfile.ZipFile(sys.argv[1])
for info in archive.infolist():
    with archive.open(info, pwd=sys.argv[2].encode()) as file:
        file.read(-1 if info.compress_size < 50000 else 1)
    if info.flag_bits & 1: print(info.filename, info.compress_type)`;

test('ZipCrypto opens in Info-ZIP, 7-Zip, bsdtar and Python', needs('unzip', '7z', 'bsdtar', 'python3'), async (t) => {
  const contents = {
    empty: '',
    tiny: 'x',
    short: prose(900),
    long: Buffer.alloc(CHUNK + 3, 'ab'),
    noise: noise(CHUNK),
  };
  const stream = Buffer.alloc(LOOKAHEAD + 1, 'secret');
  const inputs = [...entriesOf(contents), { name: 'stream', data: () => inPieces(stream, 99_999), method: 'store' }];
  const tree = filesOf({ ...contents, stream });
  for (const kind of KINDS) {
    const path = await zipTo(kind, join(scratch(t), 'a.zip'), inputs, options);
    for (const program of ['unzip', '7z', 'bsdtar from a pipe'])
      assert.deepEqual(extractWith(program, path, { password }), tree, `${program}, ${kind}`);
    assert.throws(() => extractWith('unzip', path, { password: 'wrong' }));
    assert.equal(String(python('-c', OPEN_IN_PYTHON, path, password)), 'tiny 0\nshort 8\nlong 8\nnoise 0\nstream 8\n');
    const files = await unzipBytes(inPieces(readFileSync(path), 65_536), { password, strict: true });
    assert.ok(stream.equals(files.get('stream')));
  }
});

test('ZipCrypto covers data that is already compressed, of known length or not', needs('unzip'), async (t) => {
  const content = prose(5000);
  const raw = { method: 'deflate', size: content.length, crc32: crcOf(content) };
  for (const seekable of [true, false]) {
    const [path, sink] = [join(scratch(t), 'a.zip'), recorder()];
    const writer = await ZipWriter.open(seekable ? path : sink, options);
    await writer.addRaw({ ...raw, name: 'known', data: deflateRawSync(content) });
    await writer.addRaw({ ...raw, name: 'unknown', data: inPieces(deflateRawSync(content), 100) });
    await writer.close();
    if (!seekable) writeFileSync(path, sink.bytes());
    assert.deepEqual(extractWith('unzip', path, { password }), filesOf({ known: content, unknown: content }));
    await fails(unzipBytes(path), 'PASSWORD_REQUIRED');
  }
});

test('ZipCrypto is never the default, always warns, and needs a password', async (t) => {
  const inputs = entriesOf({ a: 'text' });
  const codesWith = async (given) => (await zip(inputs, recorder(), given)).warnings.map(({ code }) => code);
  assert.deepEqual(await codesWith(options), ['WEAK_ENCRYPTION']);
  for (const encryption of [undefined, 'aes', 'aes256', true]) {
    assert.deepEqual(await codesWith({ password, encryption }), []);
    assert.equal((await zipBytes(inputs, { password, encryption }))[8], 99);
  }
  await fails(zipBytes(inputs, { encryption: 'zipcrypto' }), 'INVALID_ARGUMENT', { message: /no password/ });
  await fails(zipBytes(inputs, { password, encryption: 'des' }), 'INVALID_ARGUMENT', { message: /zipcrypto/ });

  const cwd = writeTree(scratch(t), { a: 'text', secret: password });
  const flags = ['zip', 'a.zip', 'a', '--encryption', 'zipcrypto'];
  assert.match((await zipflume(flags, { cwd })).stderr, /no password.*--password-file/);
  const { status, stderr } = await zipflume([...flags, '--password-file', 'secret'], { cwd });
  assert.equal(status, 0);
  assert.match(stderr, /ZipCrypto is weak.*--encryption aes/);
});
