// The pool against threads that the test steps by hand, so that nothing here depends on timing.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { Batcher } from '#internal/engine/pool/batcher.js';
import { Pool } from '#internal/engine/pool/pool.js';

const MiB = 1024 * 1024;
const echo = { name: 'echo', run: ({ id }) => ({ id, inline: true }) };

function fakePool({ refuseThreads = false, ...host } = {}) {
  const [threads, warnings, timers] = [[], [], new Set()];
  const pool = new Pool({
    files: {},
    defer: setImmediate,
    warn: (message) => warnings.push(message),
    later(callback) {
      timers.add(callback);
      return () => timers.delete(callback);
    },
    startThread(events) {
      if (refuseThreads) throw new Error('threads are forbidden');
      const thread = {
        events,
        inbox: [],
        post: ({ input }) => thread.inbox.push(input),
        hold: (held) => Object.assign(thread, { held }),
        stop: () => Object.assign(thread, { stopped: true }),
        answer: () => events.reply({ result: thread.inbox.shift() }),
      };
      threads.push(thread);
      return thread;
    },
    ...host,
  });
  const lane = (threadCount, options) => pool.openLane({ threads: threadCount, callerWorks: false, ...options });
  const startAll = () => threads.map((thread) => thread.events.reply('ready'));
  return { lane, threads, warnings, timers, startAll };
}

const submit = (lane, ids, cost = MiB / 2) => ids.map((id) => lane.run(echo, { id }, cost, `entry ${id}`));

test('a tiny job runs on the calling thread and starts no worker', async () => {
  const { lane, threads } = fakePool();
  assert.deepEqual(await submit(lane(8), ['tiny'], 1000)[0], { id: 'tiny', inline: true });
  assert.equal(threads.length, 0);
});

test('while the time slice has room, a tiny batch needs no timer and no turn of the event loop', async (t) => {
  t.mock.method(performance, 'now', () => 0);
  const timer = t.mock.method(globalThis, 'setTimeout');
  const lane = fakePool({ defer: () => {} }).lane(8);
  const jobs = [];
  const batcher = new Batcher((ids, cost) => jobs.push(...submit(lane, [ids.join()], cost)), lane);
  for (const id of [1, 2]) batcher.add(id, 1000);
  batcher.flush();
  assert.deepEqual(await Promise.all(jobs), [{ id: '1,2', inline: true }]);
  assert.equal(timer.mock.callCount(), 0);
});

test('where requests are isolated, a turn that an ended request asked for is not waited for', async (t) => {
  let now = 0;
  t.mock.method(performance, 'now', () => now);
  const turns = [];
  const lane = fakePool({ isolatesRequests: true, defer: (callback) => turns.push(callback) }).lane(1);
  assert.equal(lane.yieldIfDue(), undefined);
  turns.length = 0;
  now = 1000;
  const pause = lane.yieldIfDue();
  turns[0]();
  await pause;
  assert.equal(lane.yieldIfDue(), undefined);
});

test('a host without threads runs every job itself, and does not warn', async () => {
  const { lane, threads, warnings } = fakePool({ lacksThreads: true });
  assert.deepEqual(await submit(lane(4), [1], 8 * MiB)[0], { id: 1, inline: true });
  assert.deepEqual([threads, warnings], [[], []]);
});

test('urgent jobs go before waiting ones, in their own order', () => {
  const lane = fakePool().lane(1);
  submit(lane, [1, 2]);
  for (const id of [3, 4]) lane.run(echo, { id }, MiB, '', 'urgent');
  assert.deepEqual(
    lane.queue.map(({ input }) => input.id),
    [3, 4, 1, 2],
  );
});

test('an onProgress that throws or rejects stops the lane', async () => {
  const cause = new Error('no screen');
  const thrower = () => {
    throw cause;
  };
  for (const onProgress of [thrower, async () => thrower()]) {
    const lane = fakePool().lane(1);
    lane.report(onProgress, {});
    await assert.rejects(lane.guard(new Promise(() => {})), { code: 'CONSUMER_FAILED', cause });
  }
});

test('no more workers start than there is work for', () => {
  const { lane, threads } = fakePool();
  submit(lane(8), [1, 2, 3]);
  assert.equal(threads.length, 3);
});

test('threads caps concurrent calls together, also when more workers exist', async () => {
  const { lane, threads, startAll } = fakePool();
  const wide = submit(lane(4), [1, 2, 3, 4]);
  startAll();
  while (threads.some(({ inbox }) => inbox.length > 0)) threads.find(({ inbox }) => inbox.length > 0).answer();
  await Promise.all(wide);
  for (let call = 0; call < 5; call++) submit(lane(2), [1, 2, 3]);
  assert.deepEqual(
    threads.map(({ inbox }) => inbox.length > 0),
    [true, true, false, false],
  );
});

test('a late small call takes turns with a large one', async () => {
  const { lane, threads, startAll } = fakePool();
  const order = [];
  const jobs = [...submit(lane(1), Array(20).fill('large')), ...submit(lane(1), ['small', 'small'])];
  for (const job of jobs) job.then(({ id }) => order.push(id));
  startAll();
  while (threads[0].inbox.length > 0) threads[0].answer();
  await Promise.all(jobs);
  assert.deepEqual(order.slice(0, 5), ['large', 'small', 'large', 'small', 'large']);
});

test('a working caller counts as one of the threads', async () => {
  const { lane, threads } = fakePool();
  const results = await Promise.all(submit(lane(1, { callerWorks: true }), Array(20).fill(0)));
  assert.ok(results.every(({ inline }) => inline));
  await Promise.all(submit(lane(3, { callerWorks: true }), Array(20).fill(0)));
  assert.equal(threads.length, 2);
});

test('calls share one memory budget, whatever their threads', () => {
  const fill = (lanes) => {
    let held = 0;
    for (const lane of lanes) lane.hold(1);
    for (const lane of lanes) {
      for (; lane.hasRoom; held += MiB / 4) lane.hold(MiB / 4);
    }
    return held / MiB;
  };
  assert.equal(fill([fakePool().lane(64)]), 64);
  const { lane } = fakePool();
  assert.equal(fill(Array.from({ length: 32 }, () => lane(64))), 64);
});

test('a stalled call waits for its own bytes, and does not block another', async () => {
  const { lane } = fakePool();
  const [stalled, other] = [lane(2), lane(2)];
  stalled.hold(100 * MiB);
  let resumed = false;
  const waiting = stalled.waitForRoom().then(() => {
    resumed = true;
  });
  await other.waitForRoom();
  await nextTurn();
  assert.equal(resumed, false);
  stalled.release(100 * MiB);
  await waiting;
});

test('a dead worker fails its jobs by name, and another takes its place', async () => {
  const { lane, threads, startAll } = fakePool();
  const [doomed] = submit(lane(1), ['a']);
  startAll();
  threads[0].events.exit(new Error('out of memory'));
  await assert.rejects(doomed, { code: 'WORKER_FAILED', entry: 'entry a', message: /"entry a".*out of memory/ });
  const [next] = submit(lane(1), ['b']);
  threads[1].events.reply('ready');
  threads[1].answer();
  assert.deepEqual(await next, { id: 'b' });
});

for (const how of ['cannot be created', 'dies while starting']) {
  test(`when a worker ${how}, the calling thread does the work and says so once`, async () => {
    const { lane, threads, warnings } = fakePool({ refuseThreads: how === 'cannot be created' });
    const jobs = [...submit(lane(2), [1], 8 * MiB), ...submit(lane(2), [2, 3])];
    for (const thread of threads) thread.events.exit(new Error('no script'));
    assert.deepEqual(
      (await Promise.all(jobs)).map(({ id, inline }) => inline && id),
      [1, 2, 3],
    );
    assert.equal(warnings.length, 1);
  });
}

test('an abort drops waiting jobs at once, and close waits for the running ones', async () => {
  const { lane, threads, startAll } = fakePool();
  const controller = new AbortController();
  const own = lane(1, { signal: controller.signal });
  const jobs = submit(own, [1, 2, 3, 4]);
  startAll();
  controller.abort();
  await assert.rejects(jobs[3], { code: 'ABORTED' });
  let closed = false;
  const closing = own.close().then(() => {
    closed = true;
  });
  await nextTurn();
  assert.equal(closed, false);
  assert.deepEqual(threads[0].inbox, [{ id: 1 }, { id: 2 }]);
  threads[0].answer();
  threads[0].answer();
  await closing;
});

test('a worker holds the process only while it has work, and retires when idle', async () => {
  const { lane, threads, timers, startAll } = fakePool();
  const [job] = submit(lane(1), [1]);
  startAll();
  assert.deepEqual([threads[0].held, timers.size], [true, 0]);
  threads[0].answer();
  await job;
  assert.equal(threads[0].held, false);
  for (const timer of timers) timer();
  assert.equal(threads[0].stopped, true);
});
