// PPMd as 7-Zip writes it. ppmd.ci.js has the models that fill their memory many times.
import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { noise, prose } from '../../support/data.js';
import { entryMadeBy } from '../../support/payloads.js';
import { needs } from '../../support/programs.js';
import { assertDecodes, CORRUPT, countTurns, decode, MIB, open, PPMD, small } from './decoding.js';

describe('PPMd by 7-Zip', needs('7z'), () => {
  const made = (t, options, content) => {
    const entry = entryMadeBy(t, '7z', ['a', `-mm=PPMd:${options}`], content);
    assert.equal(entry.method, PPMD);
    return entry;
  };

  // A repeat makes a context of every order for each byte, so this fills 1 MiB twice.
  const filling = Buffer.concat([noise(6000), noise(6000), prose(6000), prose(6000), Buffer.alloc(2000)]);
  for (const [name, options] of [
    ['the lowest order', 'o=2'],
    ['a model that restarts', 'o=16:mem=1m:a=0'],
    ['a model that is cut off', 'o=16:mem=1m:a=1'],
  ]) {
    test(name, async (t) => assert.ok((await decode(made(t, options, filling))).equals(filling)));
  }

  test('decodes a byte at a time', (t) => assertDecodes(made(t, 'o=8', small), small, 1));

  test('refuses data that is cut at any byte, goes on, or is longer than the entry', async (t) => {
    const entry = made(t, 'o=4', Buffer.from('to be or not to be, '.repeat(9)));
    const cut = Array.from(entry.data, (_, length) => entry.data.subarray(0, length));
    for (const data of [...cut, Buffer.concat([entry.data, Buffer.from('more')])]) {
      await assert.rejects(decode({ ...entry, data, size: data.length % 2 ? entry.size : undefined }), CORRUPT);
    }
    await assert.rejects(decode({ ...entry, size: entry.size - 1 }), CORRUPT);
  });

  test('a short entry takes little of the 256 MiB that it asks for', async (t) => {
    const content = Buffer.alloc(200, 'abc');
    const entry = made(t, 'o=8', content);
    entry.data.writeUInt16LE(entry.data.readUInt16LE(0) | 0x0ff0);
    const before = process.memoryUsage().arrayBuffers;
    const { value } = await (await open(entry)).next();
    assert.ok(process.memoryUsage().arrayBuffers - before < 8 * MIB);
    assert.ok(content.equals(value));
  });

  test('a long run comes with turns for the event loop', async (t) => {
    const entry = made(t, 'o=8', Buffer.alloc(200_000));
    const turns = countTurns(t);
    assert.ok((await decode(entry)).equals(Buffer.alloc(200_000)));
    assert.ok(turns.count >= 10, `${turns.count} turns`);
  });
});

for (const [name, header] of [
  ['order 1', 0x0000],
  ['a fourth restore method', 0x3005],
]) {
  test(`PPMd with ${name} is refused`, () => {
    const data = Buffer.of(header, header >> 8, 0, 0, 0, 0);
    return assert.rejects(decode({ method: PPMD, flags: 0, size: 1, data }), { ...CORRUPT, message: /properties/ });
  });
}
