// Damaged archives through `salvage`. It must not fail on damage or give wrong content, and must report what is missing.
import assert from 'node:assert/strict';
import { unzipBytes } from '#internal/index.js';
import { DAMAGE } from '../../test/open/salvage/damage.js';
import { sha256 } from '../../test/support/folders.js';
import { mutateArchive } from '../mutate-archive.js';
import { PASSWORD, seedArchives } from '../seed-archives.js';
import { outcomeOf } from '../verdict.js';

/** No error about damaged data is among them: that is what salvage puts up with. */
const REFUSALS = [
  ...['NOT_A_ZIP', 'MISSING_PART', 'UNSUPPORTED_ENCRYPTION', 'WRONG_PASSWORD'],
  ...['LIMIT_EXCEEDED', 'UNSAFE_NAME', 'DUPLICATE_NAME'],
];
const OPTIONS = { salvage: true, password: PASSWORD, threads: 1, maxSize: 64 << 20 };

export const prepare = seedArchives;

export function generate(seeds, random) {
  const { name, bytes: sound } = random.pick(seeds);
  // A forged archive may hold anything, so only accidents are held to the content.
  const isForged = random.chance(0.3);
  let bytes = Buffer.from(isForged ? mutateArchive(sound, random) : sound);
  for (let left = random.changeCount(); left > 0; left--)
    bytes = random.pick(Object.values(DAMAGE))(bytes, random.below(bytes.length), 1 + random.skewed(2000));
  return { from: name, isForged, sound, bytes };
}

export async function check({ isForged, sound, bytes }) {
  const { code, value: files } = await outcomeOf(REFUSALS, () => unzipBytes(bytes, OPTIONS));
  if (code || isForged) return code;
  const originals = await unzipBytes(sound, { ...OPTIONS, salvage: false });
  const contents = new Set([...originals.values()].map(sha256));
  const unchecked = files.warnings.filter(({ code }) => code === 'UNCHECKED_CONTENT').map(({ entry }) => entry);
  for (const [name, content] of files)
    assert.ok(contents.has(sha256(content)) || unchecked.includes(name), `${name} has wrong content`);
  assert.ok(files.size >= originals.size || files.lost.length > 0, 'entries are missing, and none is reported');
  return undefined;
}
