// Patches. The encoder's must give the new content back. Mutated ones, and mutated tables, must be refused cleanly or
// give exactly the size that was asked for, and the same from a file as from memory.
import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { inflateRawSync } from 'node:zlib';
import { encodeBlock } from '#internal/patch/encode-block.js';
import { patchKernelModule } from '#internal/patch/patch-kernel.js';
import { openLane } from '#internal/platform/threads.js';
import { blockOf } from '../../test/patch/blocks.js';
import { applyWhole, openPatches } from '../../test/patch/releases.js';
import { mutateBytes, repeatedly } from '../mutate-bytes.js';
import { outcomeOf } from '../verdict.js';
import { someData } from './deflate.js';

const SAMPLE = readFileSync(new URL('../../test/fixtures/patches-1/2.0.0.zip.patches', import.meta.url));
/** The header, the index and the tables. */
const SAMPLE_FRONT = 500;
const FILE_REFUSALS = [
  'NOT_A_ZIP',
  'CORRUPT_DATA',
  'LIMIT_EXCEEDED',
  'PASSWORD_REQUIRED',
  'UNSUPPORTED_METHOD',
  'UNSUPPORTED_ENCRYPTION',
];

/** The encoder sees `old` in two parts, with a hole from `holeStart` to `holeEnd`. */
function encode(old, content, holeStart, holeEnd) {
  const files = {
    readRegion: ({ file, position, length }, target) => target.set(file.subarray(position, position + length)),
  };
  const part = (start, end) => ({ file: old, position: start, length: end - start, start });
  const block = { file: content, position: 0, length: content.length };
  const oldParts = [part(0, holeStart), part(holeEnd, old.length)];
  return Buffer.from(
    encodeBlock.run({ module: patchKernelModule(), name: 'file', block, start: 0, oldParts }, files).bytes,
  );
}

export function generate(_, random) {
  if (random.chance(0.2)) {
    const front = repeatedly(SAMPLE.subarray(0, SAMPLE_FRONT), random, mutateBytes);
    return { file: Buffer.concat([front, SAMPLE.subarray(SAMPLE_FRONT)]) };
  }
  const old = Buffer.from(someData(random, 40_000));
  let content = Buffer.concat([old, Buffer.from('end')]);
  for (let left = random.skewed(60); left > 0; left--) {
    const changed = mutateBytes(content, random);
    if (changed.length > content.length / 2) content = changed;
  }
  const holeStart = random.below(old.length + 1);
  const holeEnd = holeStart + random.skewed(old.length - holeStart);
  const sound = encode(old, content, holeStart, holeEnd);
  if (random.chance(0.3)) return { old, patch: sound, size: content.length, content };
  const lists = inflateRawSync(sound.subarray(sound.findIndex((byte) => byte < 0x80) + 1));
  const patch = random.chance(0.8)
    ? blockOf(repeatedly(lists, random, mutateBytes))
    : repeatedly(sound, random, mutateBytes);
  return { old, patch, size: content.length };
}

export async function check({ file, old, patch, size, content }, scratch) {
  if (file) return (await outcomeOf(FILE_REFUSALS, async () => (await openPatches(file)).table())).code;
  const path = join(scratch, 'old');
  writeFileSync(path, old);
  const applyTo = (source) =>
    outcomeOf(['CORRUPT_DATA'], () => applyWhole({}, patch, source, size, openLane({ threads: 1 })));
  const outcome = await applyTo(old);
  assert.deepEqual(await applyTo({ path, size: old.length }), outcome, 'a file gives another result than bytes');
  if (content) assert.ok(outcome.value?.equals(content), 'a sound patch does not give the new content');
  else if (outcome.value) assert.equal(outcome.value.length, size, 'a patch gives another size');
  return outcome.code;
}
