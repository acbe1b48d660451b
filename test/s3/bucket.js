// A fresh bucket in the throwaway store or in a mock for one test, and a proxy in front of it that can inject faults.
import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createBucket } from '../../scripts/storage/bucket.js';
import { localClient, localEnvironment } from '../../scripts/storage/client.js';
import { startProxy } from '../../scripts/storage/proxy.js';
import { zipflume } from '../support/command.js';
import { gather } from '../support/data.js';
import { scratch } from '../support/folders.js';
import { run } from '../support/programs.js';

export const MIB = 1024 * 1024;

/** `objects` maps keys to their content. `client` and `command` go through the proxy, and all else around it. */
export async function openBucket(t, objects = {}, { store = process.env.ZIPFLUME_TEST_S3, name, config } = {}) {
  assert.ok(store, 'These tests need servers. Run them with "npm run test:storage".');
  const [bucket, proxy] = [await createBucket(store, name), await startProxy(store)];
  const client = await localClient(proxy.url, config);
  t.after(() => {
    proxy.close();
    client.destroy();
    return bucket.close();
  });
  await Promise.all(Object.entries(objects).map(([key, content]) => bucket.put(key, content)));
  return {
    ...bucket,
    store,
    proxy,
    client,
    get: async (key) => gather(await bucket.read(key)),
    requests: (operation) => proxy.requests.filter((request) => request.operation === operation),
    command: (args, options) =>
      zipflume(args, { ...options, env: { ...localEnvironment(proxy.url), ...options?.env } }),

    /** Every key outside in/, and every upload that is still open. */
    async written() {
      const uploadsAt = async (Prefix) => (await bucket.send('ListMultipartUploads', { Prefix })).Uploads ?? [];
      const Uploads = [];
      // Without a prefix, MinIO lists those of all buckets.
      for (const { Key, UploadId } of await uploadsAt()) {
        Uploads.push(...(await uploadsAt(Key)).filter((upload) => upload.UploadId === UploadId));
      }
      const keys = (await bucket.keys()).filter((key) => !key.startsWith('in/'));
      return [...keys, ...Uploads.map(({ Key }) => `upload of ${Key}`)];
    },
  };
}

/** Has Info-ZIP check an archive, and gives its names and all its content in a row. */
export function judge(t, archive) {
  const path = join(scratch(t), 'archive.zip');
  writeFileSync(path, archive);
  const names = run('unzip', ['-Z1', path]).toString().split('\n').slice(0, -1);
  return { names, content: run('unzip', ['-p', path]) };
}

/** Unlike `assert.deepEqual`, it does not try to print megabytes. */
export function assertSameBytes(actual, expected) {
  assert.equal(actual.length, expected.length);
  if (Buffer.compare(actual, expected) === 0) return;
  assert.fail(`The bytes differ at ${actual.findIndex((byte, index) => byte !== expected[index])}.`);
}

/** For `proxy.intercept`: gives the first `times` requests of an operation this fault. */
export function failing(operation, times, fault) {
  let left = times;
  return (request) => request.operation === operation && left-- > 0 && fault;
}
