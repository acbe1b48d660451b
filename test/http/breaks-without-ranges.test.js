// A server that sends no ranges and no validator cannot resume a download. That is a break, and not a changed file.
import assert from 'node:assert/strict';
import { join } from 'node:path';
import { test } from 'node:test';
import { merge, readZipStream, unzipBytes, ZipReader, zipBytes } from 'zipflume';
import { noise } from '../support/data.js';
import { scratch } from '../support/folders.js';
import { serve } from '../support/http-server.js';
import { buildZip } from '../support/zip-builder.js';

const DATA = noise(200_000);
const ARCHIVE = buildZip([{ name: 'a.bin', data: DATA }]);
const PLAIN = { ranges: false, etag: false };
const BREAKING = { ...PLAIN, dropAfter: 50_000 };

async function readerContent(source, options) {
  const reader = await ZipReader.open(source, options);
  return reader
    .get('a.bin')
    .bytes()
    .finally(() => reader.close());
}

const ROUTES = {
  ZipReader: readerContent,
  base: async (url, options) => readerContent(await zipBytes([['b', 'new']], { ...options, base: url })),
  unzipBytes: async (url, options) => (await unzipBytes(url, options)).get('a.bin'),
  async merge(url, options, t) {
    const path = join(scratch(t), 'merged.zip');
    await merge([url], path, options);
    return readerContent(path);
  },
};

for (const [route, read] of Object.entries(ROUTES)) {
  test(`${route} starts again after one break`, async (t) => {
    const server = await serve(t, ARCHIVE, (_, index) => (index === 0 ? BREAKING : PLAIN));
    assert.ok(DATA.equals(await read(server.url, {}, t)));
    assert.equal(server.requests.length, 2);
  });

  test(`${route} gives NETWORK_FAILED if every try breaks`, async (t) => {
    const server = await serve(t, ARCHIVE, BREAKING);
    await assert.rejects(read(server.url, { retries: 1 }, t), { code: 'NETWORK_FAILED' });
    assert.equal(server.requests.length, 2);
  });
}

test('a stream of entries, which cannot start again, gives NETWORK_FAILED', async (t) => {
  const server = await serve(t, ARCHIVE, BREAKING);
  const read = async () => {
    for await (const entry of readZipStream(server.url)) await entry.bytes();
  };
  await assert.rejects(read, { code: 'NETWORK_FAILED', message: /must start again/ });
});

test('a ZipReader gets the new file if it changed during the break', async (t) => {
  const next = noise(200_000, 2);
  const server = await serve(t, ARCHIVE, (_, index) => {
    if (index === 1) server.content = buildZip([{ name: 'a.bin', data: next }]);
    return { ranges: false, dropAfter: index === 0 ? 50_000 : undefined };
  });
  assert.ok(next.equals(await readerContent(server.url)));
});
