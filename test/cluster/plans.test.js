// How an archive is divided into jobs, and how their pieces are joined into parts.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { planParts } from '#internal/cluster/join.js';
import { checkQueueOptions, decodeOptions, encodeOptions } from '#internal/cluster/options.js';
import { checkJoinable, jobSizeFor, planJobs } from '#internal/cluster/plan.js';
import { seededRandom } from '../support/data.js';

const [MIB, GIB] = [2 ** 20, 2 ** 30];
const sum = (values) => values.reduce((total, value) => total + value, 0);

test('jobs cover every object once and in order, and cut only between chunks', () => {
  const random = seededRandom(1);
  for (let round = 0; round < 100; round++) {
    const objects = Array.from({ length: random() * 50 }, () => ({ size: Math.floor(2 ** (random() * 29)) - 1 }));
    const jobSize = jobSizeFor(objects, Math.floor((5 + random() * 20) * MIB));
    const seen = [];
    let [position, bytes] = [0, 0];
    for (const job of planJobs(objects, jobSize)) {
      assert.equal(job.bytesBefore, bytes);
      assert.ok(job.bytes < 3 * jobSize);
      bytes += job.bytes;
      if (job.range) {
        assert.ok(job.range.start === position && position % (MIB / 2) === 0 && job.bytes >= jobSize);
        position = job.range.end % job.objects[0].size;
      }
      if (position === 0) seen.push(...job.objects);
    }
    assert.deepEqual([seen, bytes], [objects, sum(objects.map(({ size }) => size))]);
  }
});

test('10 TB fit in one upload however they are spread, and 50 TB are refused at the start', () => {
  const plan = (count, sizeAt) => {
    const objects = Array.from({ length: count }, (_, index) => ({ size: sizeAt(index) }));
    checkJoinable(planJobs(objects, jobSizeFor(objects, 5 * MIB)));
  };
  plan(1, () => 1e13);
  plan(100_000, () => 1e8);
  plan(2900, (index) => (index % 2 ? 6.9e9 : 1));
  assert.throws(() => plan(1, () => 5e13), { code: 'LIMIT_EXCEEDED' });
});

async function partsOf(segments) {
  const parts = [];
  for await (const part of planParts(segments)) parts.push(part);
  return parts;
}

test('parts hold every byte in order, within the limits of S3', async () => {
  const random = seededRandom(2);
  for (let round = 0; round < 300; round++) {
    const segments = Array.from({ length: 1 + random() * 20 }, (_, key) => {
      const size = Math.floor([20 * MIB * random(), 5 * MIB, 12 * GIB * random()][Math.floor(random() ** 3 * 3)]) || 1;
      return random() < 0.2 ? new Uint8Array(24) : { object: { key, size }, start: 0, end: size };
    });
    const parts = await partsOf(segments);
    const joined = [];
    for (const [index, { copy, gather = [copy] }] of parts.entries()) {
      const size = sum(gather.map((segment) => segment.length ?? segment.end - segment.start));
      assert.ok(size <= (copy ? 5 * GIB : 10 * MIB) && (size >= 5 * MIB || index === parts.length - 1), `${size}`);
      for (const segment of gather) {
        const last = joined.at(-1);
        if (segment.object && last?.object === segment.object && last.end === segment.start) last.end = segment.end;
        else joined.push(segment.object ? { ...segment } : segment);
      }
    }
    assert.deepEqual(joined, segments);
  }
});

test('the store copies every piece that can be a part by itself', async () => {
  const piece = (size) => ({ object: { size }, start: 0, end: size });
  const parts = await partsOf([piece(5 * MIB), piece(9 * MIB), piece(MIB), piece(20 * MIB), new Uint8Array(99)]);
  const copied = parts.map(({ copy }) => copy && (copy.end - copy.start) / MIB);
  assert.deepEqual(copied, [5, 9, undefined, 16, undefined]);
});

test('options travel whole, and only those that shape entries', () => {
  const shared = { level: 0, modified: new Date(1e12), extraFields: [{ id: 7, local: Buffer.from('ab') }] };
  assert.deepEqual(decodeOptions(encodeOptions({ ...shared, redis: 'redis://:secret@host', comment: 'x' })), shared);
});

test('options that cannot work on a queue are refused', () => {
  const refused = { password: 'secret', split: MIB, align: 4, preamble: 'a', update: true, base: 'a', signKey: 'k' };
  for (const [name, value] of Object.entries({ ...refused, first: ['a'], flatten: true, jobSize: MIB })) {
    assert.throws(() => checkQueueOptions({ [name]: value }), { code: 'INVALID_ARGUMENT', message: new RegExp(name) });
  }
  checkQueueOptions({ align: 1, first: [], update: false, password: undefined });
});
