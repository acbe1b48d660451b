// `zipOnQueue`: the call that lists the objects, refuses what cannot work, and has a coordinator make the archive.
import version from 'embedded:version';
import { environment } from '#platform';
import type { EntryInput } from '../create/input-types.js';
import { NewArchive } from '../create/new-archive.js';
import { ZipError } from '../engine/base/errors.js';
import { tidyName } from '../engine/base/name-parts.js';
import { NameRegister } from '../engine/format/name-register.js';
import { duplicateName } from '../engine/format/names.js';
import type { WritableChannel } from '../engine/io/channel.js';
import { ignore } from '../engine/io/waiting.js';
import type { Lane } from '../engine/pool/lane.js';
import { describeEntry } from '../engine/write/entry-record.js';
import type { Settings } from '../engine/write/settings.js';
import { openLane } from '../platform/threads.js';
import type { SkippedItem } from '../platform/types.js';
import { describe, piecesOf } from '../s3/address.js';
import { destinationDetails } from '../s3/destination.js';
import { entryOfObject, type NamedObject } from '../s3/object-entries.js';
import { LIST_OBJECTS, type ObjectList } from '../s3/objects.js';
import { checkVacant } from '../s3/publishing.js';
import { Store } from '../s3/store.js';
import { ArchiveRun } from './archive-run.js';
import { Coordinator } from './coordinator.js';
import type { DatedObject } from './messages.js';
import {
  checkQueueOptions,
  encodeOptions,
  paramsOfPieces,
  type ZipOnQueueOptions,
  type ZipOnQueueResult,
} from './options.js';
import { checkJoinable, jobSizeFor, planJobs } from './plan.js';
import { Redis } from './redis.js';

/**
 * Has the workers on a queue write an archive of objects, byte for byte as `zip` would. `inputs` come from
 * `s3Objects`, and `destination` from `s3Destination`. A failure or the signal leaves nothing in the store. If the
 * process is killed, the same call carries on with the jobs that were finished.
 *
 * @example
 * ```ts
 * import { S3Client } from '@aws-sdk/client-s3';
 * import { zipOnQueue } from 'zipflume/cluster';
 * import { s3Destination, s3Objects } from 'zipflume/s3';
 *
 * const client = new S3Client();
 * const archive = s3Destination(client, 's3://bucket/export.zip');
 * await zipOnQueue(s3Objects(client, 's3://bucket/export/'), archive, { redis: process.env.REDIS_URL });
 * ```
 */
export async function zipOnQueue(
  inputs: AsyncIterable<EntryInput> | readonly AsyncIterable<EntryInput>[],
  destination: WritableChannel,
  options: ZipOnQueueOptions,
): Promise<ZipOnQueueResult> {
  const started = performance.now();
  options = checkQueueOptions(options);
  const lists = [inputs].flat() as ObjectList[];
  const details = destinationDetails(destination);
  if (!details || !lists.every((list) => list?.[LIST_OBJECTS])) {
    const problem = 'Workers share nothing but the store, so the archive and every input must be in it';
    throw new ZipError('INVALID_ARGUMENT', `${problem}, from s3Destination() and s3Objects() or at s3:// addresses.`);
  }
  const { address, params, partSize } = details;
  const pieceParams = paramsOfPieces(params);
  const store = new Store(details.client, params);
  const target = { store, address, params, replace: details.force || options.force === true };
  const lane = openLane(options);
  let redis: Redis | undefined;
  let run: ArchiveRun | undefined;
  try {
    const { settings, inputs: choice } = await NewArchive.prepare(options, lane);
    redis = await Redis.connect(options);
    run = new ArchiveRun(redis, store, address);
    await checkVacant(target, lane.signal).catch(async (error: ZipError) => {
      if (error.code === 'DESTINATION_EXISTS') await run?.endIfAbandoned().catch(ignore);
      throw error;
    });
    const skipped: SkippedItem[] = [];
    const onSkip = (item: SkippedItem): void => void skipped.push(item);
    const context = { lane, destination, prefetch: 0, isExcluded: (name: string) => !choice.takes(name), onSkip };
    const objects = await checkedObjects(
      lists.map((list) => list[LIST_OBJECTS](context)),
      settings,
      lane,
    );
    choice.checkIncludesMatched();
    const jobs = planJobs(objects, jobSizeFor(objects, options.jobSize));
    checkJoinable(jobs);

    const written = await new Coordinator({ redis, run, target, partSize, settings, options, lane }, jobs).write({
      version,
      archive: address,
      options: encodeOptions(options),
      sourceDateEpoch: environment().sourceDateEpoch,
      params: pieceParams,
    });
    await run.end().catch(({ message }: Error) => {
      lane.warnings.add(
        'LEFTOVERS',
        `The archive is whole, but ${describe(piecesOf(address))} may be left. ${message}`,
      );
    });
    return {
      entries: objects.length,
      bytesIn: objects.reduce((sum, { size }) => sum + size, 0),
      jobs: jobs.length,
      ...written,
      elapsedMs: performance.now() - started,
      skipped,
      warnings: lane.warnings.list(),
    };
  } catch (cause) {
    const error = lane.fail(cause);
    await run?.end().catch(ignore);
    throw error;
  } finally {
    await redis?.close();
    await lane.close();
  }
}

/** A worker sees only its own objects, so whatever the writer would say of a name is found here, before any job. */
async function checkedObjects(
  lists: AsyncIterable<NamedObject[]>[],
  settings: Settings,
  lane: Lane,
): Promise<DatedObject[]> {
  const objects: DatedObject[] = [];
  const names = new NameRegister();
  for (const pages of lists) {
    for await (const page of pages) {
      for (const object of page) {
        const entry = entryOfObject(object, () => '');
        const isFolder = entry.type === 'directory';
        const { dosTime } = describeEntry(entry, settings);
        if (names.claim(tidyName(entry.name), isFolder, entry.name) === 'new') objects.push({ ...object, dosTime });
        else if (!isFolder) throw duplicateName(entry.name);
      }
      await lane.yieldIfDue();
    }
  }
  return objects;
}
