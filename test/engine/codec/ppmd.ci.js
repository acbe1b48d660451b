// PPMd models that fill their memory many times, under each restore method.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { noise, prose, seededRandom } from '../../support/data.js';
import { sha256 } from '../../support/folders.js';
import { entryMadeBy } from '../../support/payloads.js';
import { needs } from '../../support/programs.js';
import { decode, mixed, PPMD } from './decoding.js';
import { samplePpmd } from './ppmd-sampler.js';

const content = Buffer.concat([
  mixed,
  noise(150_000, 3),
  prose(400_000, 2),
  noise(150_000, 4).map((byte) => byte & 0x43),
]);

for (const options of ['o=2:a=1', 'o=4:a=0', 'o=6:a=1', 'o=11:a=1', 'o=16:a=0']) {
  test(`7-Zip with ${options}`, needs('7z'), async (t) => {
    const entry = entryMadeBy(t, '7z', ['a', `-mm=PPMd:mem=1m:${options}`], content);
    assert.equal(entry.method, PPMD);
    assert.ok((await decode({ ...entry, size: undefined }, 4099)).equals(content));
  });
}

// 7-Zip neither writes nor reads the freeze method. The digests are of data and content that The Unarchiver's `unar`
// extracts alike, so check with it again if the sampler changes.
for (const [order, digest] of [
  [5, '4059a7b57336bd4b'],
  [8, 'c0c9aee917196dce'],
  [16, '2a77f3ca1a6c336a'],
]) {
  test(`a frozen model of order ${order}`, async () => {
    const entry = samplePpmd(seededRandom(order), { order, restore: 'freeze', length: 400_000 });
    assert.ok(entry.restorations > 1000, 'memory runs out, and again once frozen');
    assert.equal(sha256(Buffer.concat([entry.data, entry.content])).slice(0, 16), digest);
    assert.ok((await decode(entry, 4099)).equals(entry.content));
  });
}
