// What the suites on object storage share: a bucket in a throwaway Ceph, and timed runs that write an archive into it.
import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { createBucket } from '../../scripts/storage/bucket.js';
import { localEnvironment } from '../../scripts/storage/client.js';
import { withServers } from '../../scripts/storage/servers.js';
import { checkArchive } from './checks.js';
import { withScratch } from './places.js';
import { timeProcess } from './processes.js';

/** Added to each request. */
export const LATENCY_MS = 30;
export const ARCHIVE_KEY = 'archive.zip';

/** Lends `{ s3, redis, bucket, scratch }` to `use`. */
export function withStore(use) {
  return withServers(async (servers) => {
    const bucket = await createBucket(servers.s3);
    return withScratch((scratch) => use({ ...servers, bucket, scratch })).finally(bucket.close);
  });
}

/** Cuts `bytes` into files of one size in `folder`, starting over at the end until there are `count`. */
export async function writeSlices(folder, bytes, count, size) {
  await mkdir(folder, { recursive: true });
  for (let index = 0; index < count; index++) {
    const start = (index * size) % (bytes.length - size);
    await writeFile(join(folder, `slice-${index}`), bytes.subarray(start, start + size));
  }
}

/** The command, set up to reach the store through `proxy`. */
export function throughProxy(proxy, command) {
  const changes = Object.entries(localEnvironment(proxy.url)).filter(([name]) => name.startsWith('AWS_'));
  const unset = changes.flatMap(([name]) => ['-u', name]);
  return ['env', ...unset, ...changes.flatMap(([name, value]) => (value ? `${name}=${value}` : [])), ...command];
}

/** Times a command that writes `ARCHIVE_KEY`, checks that the archive holds `folder`, and deletes it. */
export async function timeUpload(command, bucket, folder) {
  const figures = await timeProcess(command);
  const { ContentLength: archiveBytes } = await bucket.send('HeadObject', { Key: ARCHIVE_KEY });
  await withScratch(async (scratch) => {
    await bucket.save(ARCHIVE_KEY, join(scratch, ARCHIVE_KEY));
    await checkArchive(join(scratch, ARCHIVE_KEY), folder, { onDisk: true });
  });
  await bucket.remove(ARCHIVE_KEY);
  return { ...figures, archiveBytes };
}
