// Unzips a small archive from memory again and again, and prints the warm time of one call.
// Arguments: the tool, the archive, and the folder that it holds.
import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { timeWarmCall } from './warm-call.js';

const [tool, archive, folder] = process.argv.slice(2);
const bytes = new Uint8Array(readFileSync(archive));
const unzip =
  tool === 'fflate'
    ? (await import('fflate')).unzipSync
    : (await import('../../dist/esm/index.js'))[tool === 'zipflume-sync' ? 'unzipBytesSync' : 'unzipBytes'];

const { result, callMilliseconds } = await timeWarmCall(() => unzip(bytes));
const expected = readdirSync(folder).map((name) => [name, new Uint8Array(readFileSync(join(folder, name)))]);
assert.deepEqual(new Map(result instanceof Map ? result : Object.entries(result)), new Map(expected));
console.log(JSON.stringify({ callMilliseconds }));
