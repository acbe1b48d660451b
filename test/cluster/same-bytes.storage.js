// Workers write what one machine writes, against a real store and Redis.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { s3Objects } from 'zipflume/s3';
import { CREDENTIALS } from '../../scripts/storage/client.js';
import { assertSameBytes, judge, MIB } from '../s3/bucket.js';
import { noise, prose } from '../support/data.js';
import { FOUR_JOBS, openQueue, until } from './queue.js';

const MIXED = {
  ...Object.fromEntries(Array.from({ length: 100 }, (_, index) => [`in/a/${100 + index}`, prose(index * 500, index)])),
  'in/b-divided': Buffer.concat([prose(3 * MIB), noise(13 * MIB + 17)]),
  'in/c-exact': prose(10 * MIB, 2),
  'in/d-empty': '',
  'in/e-folder/': '',
  'in/f-medium': prose(MIB),
  'in/g-noisy': noise(3 * MIB, 3),
  'in/h-whole é': noise(6 * MIB, 4),
};

test('any mix of objects and options gives the bytes of one machine', async (t) => {
  const queue = await openQueue(t, MIXED);
  await Promise.all([queue.addWorker(), queue.addWorker()]);
  const reports = [];
  const result = await queue.zip({ onProgress: (progress) => reports.push(progress) });
  await queue.assertArchive();
  const archive = await queue.get('out.zip');
  const content = Buffer.concat(Object.values(MIXED).map((data) => Buffer.from(data)));
  assertSameBytes(judge(t, archive).content, content);
  const [entries, bytes] = [Object.keys(MIXED).length, content.length];
  assert.deepEqual([result.entries, result.bytesIn, result.bytesOut], [entries, bytes, archive.length]);
  assert.deepEqual(
    { ...reports.at(-1), entry: '' },
    { bytes, totalBytes: bytes, entries, bytesOut: archive.length, entry: '' },
  );
  assert.ok(reports.every((report, index) => report.bytes >= (reports[index - 1]?.bytes ?? 0)));
  assert.deepEqual(queue.redisKeys(), []);

  const extraFields = [{ id: 0x4242, data: Buffer.from('field') }];
  for (const options of [
    { method: 'store', comment: 'all', entryComment: 'each', zip64: 'always', modified: new Date(1e12), extraFields },
    { level: 1, reproducible: true, encoding: 'cp437', exclude: 'a', mode: 0o600, extras: false, zip64: 'never' },
    { level: 9, method: 'deflate', include: ['c-*', 'f-*', 'd-*'] },
    { include: 'nothing' },
  ]) {
    await queue.zip({ ...options, force: true });
    await queue.assertArchive(options);
  }
});

test('one large object spreads over the workers, and the store joins it', async (t) => {
  const queue = await openQueue(t, { 'in/huge': noise(21 * MIB) });
  await Promise.all([queue.addWorker(), queue.addWorker()]);
  // Neither worker gets anywhere until the other has a range too.
  const started = (index) => queue.workerProxy.requests.some(({ path }) => new RegExp(`-${index}-\\d+\\?`).test(path));
  queue.workerProxy.intercept = ({ operation }) => operation === 'Create' && until(() => started(0) && started(1));
  const { jobs, bytesRelayed } = await queue.zip();
  assert.deepEqual([jobs, queue.requests('CopyPart').length, queue.requests('Get').length], [4, 4, 0]);
  assert.ok(bytesRelayed < 200, `${bytesRelayed} bytes`);
  await queue.assertArchive();
});

test('a piece that was taken to stand past 4 GiB is made again', async (t) => {
  const queue = await openQueue(t, FOUR_JOBS);
  const zipping = queue.zip();
  await until(() => queue.redisKeys().length === 5);
  queue.askRedis('hset', queue.redisKeys().at(-1), 'ratio', '1000');
  const isFar = ({ path }) => /-1-\d{10}\?/.test(path);
  queue.workerProxy.intercept = ({ operation }) =>
    operation === 'Complete' && until(() => queue.workerProxy.requests.some(isFar));
  await Promise.all([queue.addWorker(), queue.addWorker()]);
  await zipping;
  await queue.assertArchive();
});

test('several inputs are checked together, before any job', async (t) => {
  const queue = await openQueue(t, { 'in/1/f/': '', 'in/1/f/a': 'A', 'in/2/f/': '', 'in/2/f/b': 'B', 'in/3/f/a': 'C' });
  const lists = (...folders) => folders.map((folder) => s3Objects(queue.client, queue.url(`in/${folder}/`)));
  await assert.rejects(queue.zip({}, lists(1, 3)), { code: 'DUPLICATE_NAME', entry: 'f/a' });
  await assert.rejects(queue.zip({}, [...lists(1), 'local.txt']), { code: 'INVALID_ARGUMENT' });
  await queue.addWorker();
  await queue.zip({}, lists(1, 2));
  await queue.assertArchive({}, lists(1, 2));
  await assert.rejects(queue.zip(), { code: 'DESTINATION_EXISTS' });
});

test("the command's time zone counts, and not the worker's", async (t) => {
  const queue = await openQueue(t, { 'in/a': 'A', 'in/b': prose(10 * MIB) });
  const worker = await queue.addWorkerProcess([], { TZ: 'Asia/Tokyo' });
  const env = { TZ: 'America/Lima' };
  const [spread, single] = await Promise.all([
    queue.zipCommand([], env),
    queue.command(['zip', '-', queue.url('in/')], { env }),
  ]);
  assert.equal(spread.status, 0, spread.stderr);
  assertSameBytes(await queue.get('out.zip'), single.stdout);
  worker.ended.child.kill('SIGTERM');
  const { status, stderr } = await worker.ended;
  assert.deepEqual([status, stderr.match(/^Job \d of s3:/gm).length], [0, 3]);
});

test('Redis holds no content and no credentials', async (t) => {
  const queue = await openQueue(t, { 'in/a': 'content of the object', 'in/b': noise(12 * MIB) });
  let held;
  queue.proxy.intercept = ({ operation }) => {
    if (operation === 'Complete') held = queue.redisKeys().flatMap((key) => queue.askRedis('hgetall', key));
  };
  await queue.addWorker();
  await queue.zip({ method: 'store' });
  const text = held.join('\n');
  assert.ok(text.includes('in/a') && text.length < 10_000, `${text.length} characters`);
  for (const secret of ['content of', ...Object.values(CREDENTIALS)]) assert.ok(!text.includes(secret), secret);
});
