// Archives over 4 GiB without Zip64, whose offsets the reader has to work out, with bytes of their directory changed.
import assert from 'node:assert/strict';
import { ZipReader } from '#internal/index.js';
import { SIZE, sparse } from '../../test/open/wrapped-archives.js';
import { outcomeOf } from '../verdict.js';
import { REFUSALS } from './archive.js';

const LAYOUTS = [
  ['big', 'one'],
  ['one', 'big'],
  ['one', 'big1', 'two', 'big2', 'three'],
  ['big1', 'big2', 'one'],
];
/** Made on first use. A small entry holds its own name. */
const channels = new Map();

export function generate(_, random) {
  const names = random.pick(LAYOUTS);
  const tailBytes = names.reduce((sum, name) => sum + 46 + name.length, 22);
  const change = () => ({ fromEnd: 1 + random.below(tailBytes), flip: random.pick([1, 0x80, 1 + random.below(255)]) });
  const changes = Array.from({ length: random.chance(0.05) ? 0 : random.changeCount() }, change);
  return { names, changes, strict: random.chance(0.1) };
}

async function changedChannel(names, changes) {
  if (!channels.has(`${names}`)) channels.set(`${names}`, sparse(names));
  const channel = channels.get(`${names}`);
  const size = await channel.size();
  const readAt = async (target, position) => {
    const count = await channel.readAt(target, position);
    for (const { fromEnd, flip } of changes) {
      const index = size - fromEnd - position;
      if (index >= 0 && index < count) target[index] ^= flip;
    }
    return count;
  };
  return { size: async () => size, readAt };
}

export async function check({ names, changes, strict }) {
  const { code, value: found } = await outcomeOf([...REFUSALS, 'PASSWORD_REQUIRED'], async () => {
    const reader = await ZipReader.open(await changedChannel(names, changes), { strict, threads: 1 });
    try {
      assert.ok(
        reader.warnings.some((warning) => warning.code === 'WRAPPED_SIZE'),
        'there is no warning',
      );
      const contents = [];
      for (const entry of reader.entries) contents.push(entry.size < 100 ? await entry.text() : entry.size);
      return contents;
    } finally {
      await reader.close();
    }
  });
  assert.ok(code || !strict, 'strict accepts wrapped offsets');
  const expected = names.map((name) => (name.startsWith('big') ? SIZE : name));
  if (changes.length === 0 && !strict) assert.deepEqual(found, expected);
  // A wrong size of a large entry shows only when its gigabytes are read.
  for (const [index, content] of (found ?? []).entries())
    if (typeof content === 'string') assert.equal(content, expected[index], 'wrong content was accepted');
  assert.ok(code || found.length === names.length, 'entries were lost without an error');
  return code;
}
