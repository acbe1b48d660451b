// Unzips a small archive from memory again and again, and prints the warm time of one call.
// Arguments: zipflume or fflate, the archive, and the folder that it holds.
import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

const WARM_UP_MILLISECONDS = 500;
const MEASURED_MILLISECONDS = 400;

const [tool, archive, folder] = process.argv.slice(2);
const bytes = new Uint8Array(readFileSync(archive));
const unzip =
  tool === 'fflate' ? (await import('fflate')).unzipSync : (await import('../../dist/esm/index.js')).unzipBytes;

async function repeatFor(milliseconds) {
  const start = performance.now();
  for (let calls = 1; ; calls++) {
    const files = await unzip(bytes);
    const elapsed = performance.now() - start;
    if (elapsed >= milliseconds) return { files, callMilliseconds: elapsed / calls };
  }
}

await repeatFor(WARM_UP_MILLISECONDS);
const { files, callMilliseconds } = await repeatFor(MEASURED_MILLISECONDS);
const expected = readdirSync(folder).map((name) => [name, new Uint8Array(readFileSync(join(folder, name)))]);
assert.deepEqual(new Map(files instanceof Map ? files : Object.entries(files)), new Map(expected));
console.log(JSON.stringify({ callMilliseconds }));
