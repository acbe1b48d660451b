// What the tests of reading expect of an archive. Each check also holds all routes to one outcome, through routes.js.
import assert from 'node:assert/strict';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import * as zipflume from 'zipflume';
import { describeTree, scratch, sha256 } from '../support/folders.js';
import { assertRoutesAgree } from './routes.js';

const { readZipStream, unzip, ZipError, ZipReader } = zipflume;

/** Resolves to the outcome of each route, once they are found to agree. */
export const byEveryRoute = (bytes, options) => assertRoutesAgree(zipflume, bytes, options);

async function contentsOf(entries) {
  const read = [];
  for await (const entry of entries) read.push([entry, Buffer.from(await entry.bytes())]);
  // A stream's names are final only now.
  return Object.fromEntries(read.map(([entry, content]) => [entry.name, content]));
}

export async function bySeeking(source, options) {
  const reader = await ZipReader.open(source, options);
  return contentsOf(reader.entries).finally(() => reader.close());
}

export const forward = (source, options) => contentsOf(readZipStream(source, options));

/** One piece in each turn of the event loop, so that read-ahead cannot join them. */
export async function* trickle(bytes, size = 1) {
  for (let offset = 0; offset < bytes.length; offset += size) {
    yield bytes.subarray(offset, offset + size);
    await nextTurn();
  }
}

export const asBuffers = (files) =>
  Object.fromEntries(Object.entries(files).map(([name, content]) => [name, Buffer.from(content)]));

/** Both readers give exactly these files, the forward one also from pieces of `size`. */
export async function assertReads(bytes, files, options, size = 1) {
  assert.deepEqual(await bySeeking(bytes, options), asBuffers(files));
  assert.deepEqual(await forward([bytes], options), asBuffers(files));
  assert.deepEqual(await forward(trickle(bytes, size), options), asBuffers(files));
  await byEveryRoute(bytes, options);
}

export function zipError(code, message = /./) {
  return (error) => {
    assert.ok(error instanceof ZipError, error.stack);
    assert.ok([code].flat().includes(error.code), `expected ${code}, found ${error.code}: ${error.message}`);
    assert.match(error.message, message);
    return true;
  };
}

/** Extraction fails from the bytes and from a stream, and leaves nothing. */
export async function assertNotExtracted(t, bytes, expected, options) {
  const root = scratch(t);
  for (const source of [bytes, [bytes]]) {
    await assert.rejects(unzip(source, join(root, 'deep/out'), options), expected);
    assert.deepEqual(readdirSync(root), []);
  }
  await byEveryRoute(bytes, options);
}

/** Both readers and the extractor fail. */
export async function assertRefused(t, bytes, expected, options) {
  await assert.rejects(bySeeking(bytes, options), expected);
  await assert.rejects(forward([bytes], options), expected);
  await assertNotExtracted(t, bytes, expected, options);
}

/** Extracts from the bytes and from a stream, which must give one tree. Resolves to the stream's folder. */
export async function extractBothWays(t, bytes, options) {
  const [seeked, piped] = [scratch(t), scratch(t)];
  await unzip(bytes, seeked, options);
  await unzip([bytes], piped, options);
  assert.deepEqual(describeTree(piped, { modes: true }), describeTree(seeked, { modes: true }));
  await byEveryRoute(bytes, options);
  return piped;
}

/** A file as `describeTree` shows it. */
export const file = (content) => `file ${sha256(content)}`;
