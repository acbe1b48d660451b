// A bucket and a queue of its own for one test of the cluster.
import assert from 'node:assert/strict';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { zipStream } from 'zipflume';
import { startWorker, zipOnQueue } from 'zipflume/cluster';
import { s3Destination, s3Objects } from 'zipflume/s3';
import { localClient } from '../../scripts/storage/client.js';
import { startProxy } from '../../scripts/storage/proxy.js';
import { assertSameBytes, MIB, openBucket } from '../s3/bucket.js';
import { gather, noise } from '../support/data.js';
import { run } from '../support/programs.js';

/** Objects that make four jobs, each with a piece of two parts. */
export const FOUR_JOBS = Object.fromEntries([0, 1, 2, 3].map((index) => [`in/${index}`, noise(6 * MIB, index + 1)]));

export async function until(isReached) {
  while (!(await isReached())) await sleep(20);
}

export const forever = () => new Promise(() => {});

/** Workers reach the store through `workerProxy`, and the coordinator through `proxy`. */
export async function openQueue(t, objects, redis = process.env.ZIPFLUME_TEST_REDIS, open = openBucket) {
  const bucket = await open(t, objects);
  const workerProxy = await startProxy(bucket.store);
  const workerClient = await localClient(workerProxy.url);
  const queue = `test-${randomUUID()}`;
  const [workers, processes] = [[], []];
  t.after(async () => {
    for (const { child } of processes) child.kill('SIGKILL');
    await Promise.all([...processes, ...workers.map((worker) => worker.close())]);
    workerProxy.close();
    workerClient.destroy();
  });
  const inputs = () => s3Objects(bucket.client, bucket.url('in/'));
  const spawn = (args, env) => {
    processes.push(bucket.command([...args, '--redis', redis, '--queue', queue], { env }));
    return processes.at(-1);
  };
  const askRedis = (...args) =>
    run('redis-cli', ['-u', redis, ...args])
      .toString()
      .split('\n')
      .filter(Boolean);
  return {
    ...bucket,
    workerProxy,
    askRedis,
    queueName: queue,
    /** The keys of jobs and of archives. */
    redisKeys: () => askRedis('keys', `bull:${queue}:*-*-*`).concat(askRedis('keys', `bull:${queue}:archive-*`)),
    zip: (options, list = inputs(), destinationOptions = {}) =>
      zipOnQueue(list, s3Destination(bucket.client, bucket.url('out.zip'), destinationOptions), {
        redis,
        queue,
        jobSize: 5 * MIB,
        ...options,
      }),
    zipCommand: (flags = [], env = {}) =>
      spawn(['zip', bucket.url('out.zip'), bucket.url('in/'), '--job-size', '5m', '--json', ...flags], env),

    async addWorker(options) {
      workers.push(await startWorker(workerClient, { redis, queue, ...options }));
      return workers.at(-1);
    },

    /** Resolves to `{ ended }`, once the process is connected. */
    async addWorkerProcess(flags = [], env = {}) {
      const ended = spawn(['worker', ...flags], { AWS_ENDPOINT_URL: workerProxy.url, ...env });
      assert.match(`${await once(ended.child.stderr, 'data')}`, /Waiting for jobs/);
      return { ended };
    },

    /** The archive must be what one machine writes, and all that is left in the store. */
    async assertArchive(options, list = inputs()) {
      assert.deepEqual(await bucket.written(), ['out.zip']);
      assertSameBytes(await bucket.get('out.zip'), await gather(zipStream(list, options)));
    },
  };
}
