// Pieces and the records around them add up to what one machine writes. Nothing here needs a server.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { writePiece } from '#internal/cluster/piece.js';
import { planJobs } from '#internal/cluster/plan.js';
import { datedEntry, PieceLayout } from '#internal/cluster/replay.js';
import { ArchiveWriter } from '#internal/engine/write/archive-writer.js';
import { resolveSettings } from '#internal/engine/write/settings.js';
import { openLane } from '#internal/platform/threads.js';
import { noise, prose } from '../support/data.js';

const MIB = 2 ** 20;
const GIB = 2 ** 30;
const objectOf = (name, size) => ({ name, size, modified: 1e12, dosTime: 0x2b29_0dd4 });

function collector() {
  const chunks = [];
  return { chunks, write: async (bytes) => chunks.push(Buffer.from(bytes)) && bytes.length };
}

const text = prose(100_000);
const CONTENT = Buffer.concat([noise(600_000), Buffer.alloc(10 * MIB, text.subarray(0, 20_011))]);
const SIZES = {
  'folder/': 0,
  empty: 0,
  tiny: 9,
  noisy: 590_000,
  medium: 2 * MIB,
  exact: 9 * MIB,
  odd: 9 * MIB + 5,
  z: 1,
};
const OBJECTS = Object.entries(SIZES).map(([name, size]) => objectOf(name, size));

for (const options of [{ level: 1 }, { method: 'store', zip64: 'always' }]) {
  test(`pieces make the same bytes as one writer, with ${JSON.stringify(options)}`, async () => {
    const [settings, lane] = [await resolveSettings(options, {}), openLane({ threads: 1 })];
    const whole = collector();
    const writer = new ArchiveWriter(whole, settings, lane);
    await writer.add(OBJECTS.map((object) => datedEntry(object, () => CONTENT.subarray(0, object.size))));
    await writer.finish();

    const jobs = planJobs(OBJECTS, 4.5 * MIB);
    const plan =
      ({ start, end }) =>
      () => [CONTENT.subarray(start, end)];
    const layout = new PieceLayout(settings, lane);
    const joined = [];
    for (const job of jobs) {
      const output = collector();
      const { size, packed } = await writePiece(job, { settings, lane, offset: 0, output, plan, onBytes() {} });
      const { fits, after } = await layout.place(job, { piece: { size }, offset: 0, packed });
      assert.ok(fits);
      joined.push(...output.chunks, ...after);
    }
    joined.push(...(await layout.directory()));
    assert.equal(jobs.length, 6);
    assert.ok(Buffer.concat(joined).equals(Buffer.concat(whole.chunks)));
  });
}

test('a piece is made again if it was taken to stand on the other side of 4 GiB, or lies across it', async () => {
  const [settings, lane] = [await resolveSettings({ extras: false }, {}), openLane({ threads: 1 })];
  const size = 1.5 * GIB;
  const length = 30 + 'a'.length + size;
  const jobs = [...'abcde'].map((name) => ({ objects: [objectOf(name, size)], bytes: size }));
  const misplacedAmong = async (offsets) => {
    const layout = new PieceLayout(settings, lane);
    const misplaced = [];
    for (const [index, offset] of offsets.entries()) {
      const placed = await layout.place(jobs[index], {
        piece: { size: length },
        offset,
        packed: [[0, 1, size, false]],
      });
      if (!placed.fits) misplaced.push([index, placed.offset]);
    }
    return misplaced;
  };
  assert.deepEqual(await misplacedAmong([0, 0, 2 * length, 9 * GIB, 5 * GIB]), []);
  const expected = [1, 2, 3].map((index) => [index, index * length]);
  assert.deepEqual(await misplacedAmong([0, 5 * GIB, 2 * length + 1, 0, 5 * GIB]), expected);
});
