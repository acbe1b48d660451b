// What the kernel compresses, zlib must restore.
import assert from 'node:assert/strict';
import { inflateRawSync } from 'node:zlib';
import { KINDS, LEVELS } from '../../test/support/deflate-inputs.js';
import { deflateAll, inflateAll } from '../../test/support/kernel.js';
import { mutateBytes, repeatedly } from '../mutate-bytes.js';

/** Stretches of different kinds, some of them repeats from about a window away. */
export function someData(random, longest) {
  let data = Buffer.alloc(0);
  for (let left = random.changeCount(); left > 0; left--) {
    const length = random.chance(0.3) ? random.below(longest) : random.skewed(longest);
    const repeat = data.subarray(-(32_760 + random.below(16))).subarray(0, length);
    const fresh = () => random.pick(Object.values(KINDS))(length, random.below(1e6));
    data = Buffer.concat([data, data.length > 0 && random.chance(0.3) ? repeat : fresh()]);
  }
  return random.chance(0.5) ? data : repeatedly(data, random, mutateBytes);
}

export function generate(_, random) {
  const data = someData(random, random.chance(0.03) ? 700_000 : 70_000);
  const chunkBytes = random.chance(0.3) ? 500 + random.skewed(100_000) : undefined;
  return { data, level: random.pick(LEVELS), chunkBytes };
}

export function check({ data, level, chunkBytes }) {
  const stream = deflateAll(data, level, chunkBytes);
  const { buffer, engine } = inflateRawSync(stream, { info: true });
  assert.ok(buffer.equals(data), 'zlib restores other bytes');
  assert.equal(engine.bytesWritten, stream.length, 'bytes follow the final block');
  assert.ok(inflateAll(stream).output.equals(data), 'the kernel restores other bytes');
  // The kernel's tables now hold other things than they did the first time.
  assert.ok(deflateAll(data, level, chunkBytes).equals(stream), 'the output depends on earlier work');
}
