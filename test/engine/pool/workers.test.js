// The pool with real threads, as a program meets it.
import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { zip } from 'zipflume';
import { MemoryChannel } from 'zipflume/io';
import { CHUNK } from '../../create/judges.js';
import { prose } from '../../support/data.js';
import { scratch } from '../../support/folders.js';
import { run } from '../../support/programs.js';

/** For each worker that was started, how many jobs it has done. */
const jobCounts = [];
process.on('worker', (worker) => {
  const index = jobCounts.push(0) - 1;
  worker.on('message', ({ result }) => result && jobCounts[index]++);
});

async function jobsFor(inputs) {
  jobCounts.fill(0);
  await zip(inputs, new MemoryChannel(), { threads: 2 });
  return jobCounts.reduce((sum, count) => sum + count, 0);
}

test('one large entry is compressed in several jobs off the calling thread, and later calls reuse the workers', async () => {
  const input = { name: 'large', data: Buffer.alloc(4 * CHUNK, prose(50_000)) };
  for (let call = 0; call < 3; call++) {
    assert.ok((await jobsFor(input)) >= 4, `${jobCounts}`);
    assert.equal(jobCounts.length, 2);
  }
});

test('small entries go to the workers in batches', async () => {
  // One of these alone is not worth the trip, and would stay on the calling thread.
  const data = prose(40_000);
  const jobs = await jobsFor(Array.from({ length: 60 }, (_, index) => ({ name: `${index}`, data })));
  assert.ok(jobs > 0 && jobs <= 30, `${jobs} jobs`);
});

test('a program ends without waiting for its idle workers to retire', () => {
  const script = `const workers = [];
    process.on('worker', (worker) => workers.push(worker));
    process.on('beforeExit', () => console.log(workers.map(({ threadId }) => threadId > 0).join()));
    require('zipflume').zip({ name: 'a', data: Buffer.alloc(${CHUNK}) }, new WritableStream(), { threads: 1 });`;
  assert.equal(String(run(process.execPath, ['-e', script], { cwd: new URL('.', import.meta.url) })), 'true\n');
});

/** Runs a script that may open `limit` files, and gives what it prints. */
function withDescriptors(limit, script) {
  const start = `const { zip } = require('zipflume'), fs = require('node:fs');
    let ready = 0;
    process.on('worker', (worker) => worker.once('message', () => ready++));
    const work = (inputs, threads) => zip(inputs, new WritableStream(), { threads });
    (async () => { ${script} })();`;
  const args = ['-c', `ulimit -n ${limit}; exec "$@"`, 'sh', process.execPath, '--no-warnings', '-e', start];
  return String(run('sh', args, { cwd: new URL('.', import.meta.url) })).trim();
}

const ON_UNIX = { skip: process.platform === 'win32' };

test('workers come back after the descriptors have run out for a moment', ON_UNIX, () => {
  const script = `const large = { name: 'a', data: Buffer.alloc(${2 * CHUNK}) };
    await work({ name: 'a', data: 'loads the modules' }, 1);
    const held = [];
    try { for (;;) held.push(fs.openSync('/dev/null', 'r')); } catch {}
    await work(large, 1);
    const without = ready;
    for (const descriptor of held) fs.closeSync(descriptor);
    for (let tries = 0; ready === 0 && tries < 100; tries++) {
      await new Promise((resolve) => setTimeout(resolve, 100));
      await work(large, 1);
    }
    console.log(without, ready);`;
  assert.equal(withDescriptors(100, script), '0 1');
});

test('with few descriptors, fewer workers start, and files can still be opened', ON_UNIX, (t) => {
  const path = join(scratch(t), 'large');
  writeFileSync(path, Buffer.alloc(64 * CHUNK));
  const [entries, ready] = withDescriptors(48, `console.log((await work(${JSON.stringify(path)}, 32)).entries, ready)`)
    .split(' ')
    .map(Number);
  assert.equal(entries, 1);
  assert.ok(ready >= 1 && ready <= 5, `${ready} workers`);
});
