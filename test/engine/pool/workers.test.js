// The pool with real threads, as a program meets it.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { zip } from 'zipflume';
import { MemoryChannel } from 'zipflume/io';
import { CHUNK } from '../../create/judges.js';
import { prose } from '../../support/data.js';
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
