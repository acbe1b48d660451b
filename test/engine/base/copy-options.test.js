// Every call takes its options as they stood when it was made.
import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import {
  install,
  merge,
  readZipStream,
  unzip,
  unzipBytes,
  ZipReader,
  ZipWriter,
  zip,
  zipBytes,
  zipResponse,
  zipStream,
} from 'zipflume';
import { MemoryChannel } from 'zipflume/io';
import { scratch } from '../../support/folders.js';
import { serve } from '../../support/http-server.js';

const FILES = [
  ['a', 'one'],
  ['b', 'two'],
];
const bytesOf = async (body) => new Uint8Array(await new Response(body).arrayBuffer());

/** Starts a call, and at once spoils the options that it was given, and all that they hold. */
function spoiling(options, call) {
  const started = call(options);
  for (const [name, value] of Object.entries(options)) {
    if (Array.isArray(value)) value.fill('nothing');
    else if (value instanceof Uint8Array) value.fill(0);
    else if (value instanceof Date) value.setTime(0);
    else if (typeof value === 'object') for (const key in value) delete value[key];
    delete options[name];
  }
  return started;
}

const WRITERS = {
  zip: async (options, t) => {
    const path = join(scratch(t), 'a.zip');
    await zip(FILES, path, options);
    return path;
  },
  zipBytes: (options) => zipBytes(FILES, options),
  zipStream: (options) => bytesOf(zipStream(FILES, options)),
  zipResponse: async (options) => bytesOf((await zipResponse(FILES, options)).body),
  ZipWriter: async (options, t) => {
    const path = join(scratch(t), 'a.zip');
    const writer = await ZipWriter.open(path, options);
    await writer.add(FILES);
    await writer.close();
    return path;
  },
};

for (const [name, write] of Object.entries(WRITERS)) {
  test(`${name} keeps its password, globs and date`, async (t) => {
    const modified = Date.UTC(2020, 1, 2);
    const options = { password: Buffer.from('first'), exclude: ['b'], modified: new Date(modified) };
    const reader = await ZipReader.open(await spoiling(options, (given) => write(given, t)), { password: 'first' });
    t.after(() => reader.close());
    const found = reader.entries.map((entry) => [entry.name, entry.encryption, entry.modified.getTime()]);
    assert.deepEqual(found, [['a', 'aes-256', modified]]);
    assert.equal(await reader.get('a').text(), 'one');
  });
}

test('the calls that read keep their password and globs', async (t) => {
  const archive = await zipBytes(FILES, { password: 'first' });
  const options = () => ({ password: Buffer.from('first'), include: ['a'] });
  const files = await spoiling(options(), (given) => unzipBytes(archive, given));
  assert.deepEqual([...files.keys()], ['a']);
  const folder = scratch(t);
  await spoiling(options(), (given) => unzip(archive, folder, given));
  assert.deepEqual(readdirSync(folder), ['a']);
  const reader = await spoiling(options(), (given) => ZipReader.open(archive, given));
  assert.equal(await reader.get('b').text(), 'two');
  const texts = [];
  for await (const entry of spoiling(options(), (given) => readZipStream(archive, given)))
    texts.push(await entry.text());
  assert.deepEqual(texts, ['one', 'two']);
});

test('install keeps its digest and its headers', async (t) => {
  const archive = await zipBytes(FILES);
  const { origin, requests } = await serve(t, { '/a.zip': Buffer.from(archive) });
  const integrity = `sha256-${createHash('sha256').update('another').digest('base64')}`;
  const call = (options) => {
    const started = install(`${origin}/a.zip`, join(scratch(t), 'app'), options);
    options.verify = false;
    return started;
  };
  await assert.rejects(spoiling({ integrity, headers: { 'x-token': 'secret' } }, call), { code: 'DIGEST_MISMATCH' });
  assert.equal(requests[0].headers['x-token'], 'secret');
});

test('merge keeps its sources and globs', async () => {
  const sources = [await zipBytes(FILES)];
  const channel = new MemoryChannel();
  const merging = spoiling({ exclude: ['b'] }, (options) => merge(sources, channel, options));
  sources.length = 0;
  assert.equal((await merging).entries, 1);
});

test('options may be inherited, or come from the getters of a class', async () => {
  class Settings {
    #password = 'first';
    get password() {
      return this.#password;
    }
  }
  for (const options of [new Settings(), Object.create({ password: 'first' })])
    assert.equal((await ZipReader.open(await zipBytes(FILES, options))).get('a').encryption, 'aes-256');
});
