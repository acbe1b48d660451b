// What becomes of an archive when workers, the coordinator, Redis or the store fail.
import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { freePort } from '../../scripts/storage/processes.js';
import { startRedis } from '../../scripts/storage/servers.js';
import { failing } from '../s3/bucket.js';
import { FOUR_JOBS, forever, openQueue, until } from './queue.js';

const isOfJob = (index, { path }) => new RegExp(`pieces/.*-${index}-\\d+\\?`).test(path);
const readsOf = (queue, index) =>
  queue.workerProxy.requests.filter(({ path, headers }) => path.includes(`/in/${index}?`) && /=0-/.test(headers.range))
    .length;

/** Resolves, with a function that lets it go on, when a worker is about to finish the piece of this job. */
function holdJob(queue, index) {
  return new Promise((held) => {
    queue.workerProxy.intercept = (request) => {
      if (request.operation !== 'Part' || !isOfJob(index, request)) return undefined;
      queue.workerProxy.intercept = undefined;
      return new Promise(held);
    };
  });
}

async function assertNothingLeft(queue) {
  assert.deepEqual([await queue.written(), queue.redisKeys()], [[], []]);
}

// Most of the time here goes on waiting for timeouts.
describe('failures', { concurrency: 4 }, () => {
  test('when Redis goes away the call says so, and cleans up the store', async (t) => {
    const redis = await startRedis();
    t.after(redis.stop);
    const queue = await openQueue(t, FOUR_JOBS, redis.url);
    const held = holdJob(queue, 1);
    await queue.addWorker();
    const failed = assert.rejects(queue.zip(), { code: 'NETWORK_FAILED', message: /Redis at 127/ });
    await held;
    await redis.stop();
    await failed;
    assert.deepEqual(await queue.written(), []);
  });

  test('a killed worker costs only its current job', async (t) => {
    const queue = await openQueue(t, FOUR_JOBS);
    const held = holdJob(queue, 2);
    const { ended } = await queue.addWorkerProcess(['--stall-timeout', '8']);
    const zipping = queue.zip();
    await held;
    ended.child.kill('SIGKILL');
    await queue.addWorker({ stallTimeout: 8000 });
    await zipping;
    assert.deepEqual(
      [0, 1, 2, 3].map((index) => readsOf(queue, index)),
      [1, 1, 2, 1],
    );
    await queue.assertArchive();
  });

  test('a worker that wakes up after its job was done by another does no harm', async (t) => {
    const queue = await openQueue(t, FOUR_JOBS);
    const held = holdJob(queue, 0);
    const { ended } = await queue.addWorkerProcess(['--stall-timeout', '4']);
    queue.proxy.intercept = async ({ operation }) => {
      if (operation !== 'Create') return;
      const reported = new Promise((resolve) =>
        ended.child.stderr.on('data', (text) => /Job 0/.test(text) && resolve()),
      );
      ended.child.kill('SIGCONT');
      (await held)();
      await reported;
    };
    const zipping = queue.zip();
    await held;
    ended.child.kill('SIGSTOP');
    await queue.addWorker({ stallTimeout: 8000 });
    await zipping;
    assert.equal(readsOf(queue, 0), 2);
    await queue.assertArchive();
  });

  test('a worker that is closed hands its job back', async (t) => {
    const queue = await openQueue(t, FOUR_JOBS);
    const held = holdJob(queue, 1);
    const worker = await queue.addWorker({ stallTimeout: 3_600_000 });
    const zipping = queue.zip();
    await held;
    await worker.close();
    await queue.addWorker();
    await zipping;
    await queue.assertArchive();
  });

  test('after a killed coordinator the same command carries on, and replaces a lost piece', async (t) => {
    const queue = await openQueue(t, FOUR_JOBS);
    await queue.addWorker();
    const first = queue.zipCommand();
    queue.proxy.intercept = ({ operation }) =>
      operation === 'CopyPart' && queue.requests('CopyPart').length === 4 && first.child.kill('SIGKILL') && forever();
    await first;
    queue.proxy.intercept = undefined;
    await queue.remove((await queue.keys('out.zip.')).at(-1));
    const { stdout, stderr } = await queue.zipCommand();
    assert.equal(JSON.parse(stdout).reusedJobs, 3, stderr);
    assert.deepEqual(
      [0, 1, 2, 3].map((index) => readsOf(queue, index)),
      [1, 1, 1, 2],
    );
    await queue.assertArchive();
  });

  test('after a killed coordinator, changed objects start the work anew', async (t) => {
    const queue = await openQueue(t, FOUR_JOBS);
    const held = holdJob(queue, 2);
    await queue.addWorker();
    const first = queue.zipCommand();
    await held;
    await until(() => queue.requests('CopyPart').length === 2);
    first.child.kill('SIGKILL');
    await queue.put('in/0', 'new');
    assert.equal((await queue.zip()).reusedJobs, 0);
    await queue.assertArchive();
  });

  test('a coordinator that was killed while it cleaned up is cleaned up after', async (t) => {
    const queue = await openQueue(t, FOUR_JOBS);
    await queue.addWorker();
    const first = queue.zipCommand();
    queue.proxy.intercept = ({ operation }) => operation === 'Delete' && [first.child.kill('SIGKILL')] && forever();
    await first;
    queue.proxy.intercept = undefined;
    await assert.rejects(queue.zip(), { code: 'DESTINATION_EXISTS' });
    await queue.assertArchive();
  });

  test('a second call takes over from the first', async (t) => {
    const queue = await openQueue(t, FOUR_JOBS);
    const held = holdJob(queue, 2);
    await queue.addWorker();
    const first = assert.rejects(queue.zip(), { code: 'ABORTED', message: /taken over/ });
    const release = await held;
    const second = queue.zip();
    await first;
    release();
    assert.ok((await second).reusedJobs >= 2);
    await queue.assertArchive();
  });

  test('pieces are joined while later jobs run, and one that cannot be joined fails the archive at once', async (t) => {
    const queue = await openQueue(t, FOUR_JOBS);
    holdJob(queue, 1);
    await queue.addWorker();
    queue.proxy.intercept = failing('CopyPart', Infinity, { status: 403, code: 'AccessDenied' });
    await assert.rejects(queue.zip(), { code: 'WRITE_FAILED', message: /AccessDenied/ });
    assert.equal(readsOf(queue, 2), 0);
    await assertNothingLeft(queue);
  });

  test('cancelling leaves nothing, during the jobs or the join', async (t) => {
    const queue = await openQueue(t, FOUR_JOBS);
    const held = holdJob(queue, 2);
    await queue.addWorker();
    const command = queue.zipCommand();
    await held;
    command.child.kill('SIGINT');
    assert.match((await command).stderr, /ABORTED/);
    await assertNothingLeft(queue);
    const controller = new AbortController();
    queue.proxy.intercept = ({ operation }) => void (operation === 'CopyPart' && controller.abort());
    await assert.rejects(queue.zip({ signal: controller.signal }), { code: 'ABORTED' });
    await assertNothingLeft(queue);
  });

  test('an object that changes fails the archive at once, and leaves nothing', async (t) => {
    const queue = await openQueue(t, FOUR_JOBS);
    const held = holdJob(queue, 0);
    await queue.addWorker();
    const failed = assert.rejects(queue.zip(), { code: 'SOURCE_CHANGED', entry: '2' });
    const release = await held;
    await queue.put('in/2', 'new');
    release();
    await failed;
    assert.equal(readsOf(queue, 2), 1);
    await assertNothingLeft(queue);
  });

  test('a job that fails is tried again, but not forever', async (t) => {
    const queue = await openQueue(t, FOUR_JOBS);
    const errors = [];
    await queue.addWorker({ onError: ({ code }) => errors.push(code) });
    queue.workerProxy.intercept = failing('Create', Infinity, { status: 403, code: 'AccessDenied' });
    await assert.rejects(queue.zip({ include: '0' }), { code: 'WRITE_FAILED', message: /AccessDenied/ });
    assert.deepEqual(errors, Array(5).fill('WRITE_FAILED'));
    await assertNothingLeft(queue);
    queue.workerProxy.intercept = failing('Create', 2, { status: 403, code: 'AccessDenied' });
    queue.proxy.intercept = failing('CopyPart', 5, { status: 200, code: 'InternalError' });
    await queue.zip();
    await queue.assertArchive();
  });

  test('pieces that cannot be deleted are a warning', async (t) => {
    const queue = await openQueue(t, { 'in/a': 'A' });
    await queue.addWorker();
    queue.proxy.intercept = failing('Delete', Infinity, { status: 403, code: 'AccessDenied' });
    assert.match((await queue.zip()).warnings[0].message, /zipflume-pieces.*AccessDenied/);
  });

  test('with no worker, the command says so and gives up', async (t) => {
    const queue = await openQueue(t, { 'in/a': 'A' });
    const { status, stderr } = await queue.zipCommand(['--worker-timeout', '1']);
    assert.equal(status, 1);
    assert.match(stderr, /Waiting for a worker.*\n.*TIMEOUT: No worker.*--worker-timeout/);
    await assertNothingLeft(queue);
  });

  test('with no Redis or a wrong password, both commands say so and keep the password to themselves', async (t) => {
    const wrongLogin = process.env.ZIPFLUME_TEST_REDIS.replace('//', '//nobody:hunter2@');
    for (const redis of [`redis://:hunter2@127.0.0.1:${await freePort()}`, wrongLogin]) {
      const queue = await openQueue(t, { 'in/a': 'A' }, redis);
      for (const { status, stdout, stderr } of [
        await queue.zipCommand(),
        await queue.command(['worker', '--redis', redis]),
      ]) {
        assert.equal(status, 1);
        assert.match(stderr, /^zipflume: NETWORK_FAILED: Cannot use Redis at 127.*(ECONNREFUSED|WRONGPASS).*\n$/);
        assert.doesNotMatch(`${stdout}${stderr}`, /hunter2/);
      }
    }
  });
});
