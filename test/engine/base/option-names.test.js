// Mistyped options are refused, and a program's own keys are not.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import {
  install,
  merge,
  readZipStream,
  unzip,
  unzipBytes,
  ZipReader,
  ZipWriter,
  zipBytes,
  zipResponse,
} from 'zipflume';
import { MemoryChannel } from 'zipflume/io';
import { checkOptionNames, OPTION_NAMES } from '#internal/engine/base/option-names.js';

test('a near miss, or the name that a peer uses, gets the right name', () => {
  const slips = {
    password: 'pasword passwrod Password pass_word passward passphrase',
    exclude: 'excludes ignore exlude',
    include: 'includes filter',
    level: 'levle zlib compressionLevel',
    gitignore: 'gitIgnore',
    maxSize: 'maxsize max-size',
    onProgress: 'onprogress',
    threads: 'thread',
    reproducible: 'reproducable',
    integrity: 'intgerity checksum',
    publicKey: 'publicKeys',
    headers: 'header',
  };
  for (const [meant, keys] of Object.entries(slips)) {
    for (const key of keys.split(' '))
      assert.throws(() => checkOptionNames({ [key]: 1 }), {
        code: 'INVALID_ARGUMENT',
        message: new RegExp(`"${key}".*mean ${meant}\\?`),
      });
  }
  assert.throws(() => checkOptionNames({ exclude: 'a', ignore: 'b' }), /mean exclude/);
});

test('other keys pass', () => {
  const own =
    'id label model code source lines user logger updated create timeout verbose dir type name path url date format region';
  assert.doesNotThrow(() => checkOptionNames(Object.fromEntries(own.split(' ').map((key) => [key, 1]))));
  assert.doesNotThrow(() => checkOptionNames({ pasword: undefined, level: 9, zlib: { level: 9 } }));
});

test('every call checks, before it touches anything', async () => {
  const options = { pasword: 'secret' };
  const empty = await zipBytes([]);
  for (const call of [
    () => zipBytes([], options),
    () => zipResponse([], options),
    () => ZipWriter.open(new MemoryChannel(), options),
    () => merge([empty], new MemoryChannel(), options),
    () => unzip(empty, '/no/such', options),
    () => unzipBytes(empty, options),
    () => ZipReader.open(empty, options),
    async () => readZipStream(empty, options),
    () => install(empty, '/no/such', options),
  ])
    await assert.rejects(call, { code: 'INVALID_ARGUMENT', message: /mean password/ });
});

test('no declared option passes for a slip', () => {
  const declared = readFileSync(new URL('../../surface/snapshots/zipflume.txt', import.meta.url), 'utf8')
    .split('\n\n')
    .filter((block) => /^export (?!Copy)\w+Options:/.test(block))
    .flatMap((block) => block.match(/(?<=^ {2})\w+(?=\??:)/gm) ?? []);
  assert.ok(declared.length > 100);
  assert.deepEqual(
    declared.filter((name) => !OPTION_NAMES.has(name)),
    [],
  );
});

test('copy refuses content of its own', async () => {
  const reader = await ZipReader.open(await zipBytes([['a', 'old']]));
  const writer = await ZipWriter.open(new MemoryChannel());
  await assert.rejects(writer.copy(reader.get('a'), { data: 'new' }), {
    code: 'INVALID_ARGUMENT',
    message: /^data is not/,
  });
});
