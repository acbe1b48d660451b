// `startWorker`: takes jobs from the queue, one at a time, and leaves the piece of each in the store.
import version from 'embedded:version';
import { hostname } from 'node:os';
import type { Job } from 'bullmq';
import { environment } from '#platform';
import { checkInteger, checkOptions } from '../engine/base/arguments.js';
import { quote, ZipError } from '../engine/base/errors.js';
import { ignore } from '../engine/io/waiting.js';
import type { Lane } from '../engine/pool/lane.js';
import { resolveSettings } from '../engine/write/settings.js';
import { openLane } from '../platform/threads.js';
import { piecesOf, urlOf } from '../s3/address.js';
import { crc32In } from '../s3/checksums.js';
import { NewObject } from '../s3/new-object.js';
import { ReadAhead } from '../s3/read-ahead.js';
import { loadSdk } from '../s3/sdk.js';
import { Store } from '../s3/store.js';
import { checksumsToVerify, deleteObject } from '../s3/stored-object.js';
import type { S3ClientLike } from '../s3/types.js';
import { Upload } from '../s3/upload.js';
import { encodeFailure, type JobOrder, type JobResult } from './messages.js';
import { decodeOptions } from './options.js';
import { writePiece } from './piece.js';
import { announceWorker } from './presence.js';
import { type QueueOptions, Redis, within } from './redis.js';
import { RunRecord, type RunState } from './run-record.js';

/** A job that a worker has finished. */
export interface FinishedJob {
  /** The address of the archive that it belongs to. */
  archive: string;
  /** Its place among the jobs of that archive, from 0. */
  index: number;
  /** The size of its content. */
  bytesIn: number;
  /** The size of its piece. */
  bytesOut: number;
}

/** Options of `startWorker`. */
export interface QueueWorkerOptions extends QueueOptions {
  /** The most threads to use. Default: the CPUs available. */
  threads?: number;
  /** A job goes to another worker once its own has been silent for this many milliseconds. Default: 30 seconds. */
  stallTimeout?: number;
  /** Called after each job. */
  onJob?: (job: FinishedJob) => void;
  /** Hears of a job that failed and of trouble with Redis. The worker carries on. */
  onError?: (error: ZipError) => void;
}

/** A worker that is running. */
export interface QueueWorker {
  /** Gives the current job back to the queue, and disconnects. */
  close(): Promise<void>;
}

const REPORT_EVERY_MS = 250;
const HAND_BACK_WITHIN_MS = 5000;
/** No other try and no other worker could do better. */
const FINAL_CODES = ['SOURCE_CHANGED', 'ZIP64_REQUIRED', 'LIMIT_EXCEEDED'];

/**
 * Works on the jobs of `zipOnQueue` until it is closed, and resolves once it is connected. It reads and writes with
 * its own `client`, so no credentials pass through the queue.
 *
 * @example
 * ```ts
 * import { S3Client } from '@aws-sdk/client-s3';
 * import { startWorker } from 'zipflume/cluster';
 *
 * const worker = await startWorker(new S3Client(), { redis: process.env.REDIS_URL });
 * process.once('SIGTERM', () => worker.close());
 * ```
 */
export async function startWorker(client: S3ClientLike, options: QueueWorkerOptions): Promise<QueueWorker> {
  const inputs = new Store(client);
  options = checkOptions(options);
  const { threads, stallTimeout = 30_000, onJob, onError } = options;
  checkInteger('threads', threads, 1);
  checkInteger('stallTimeout', stallTimeout, 1000, 2 ** 31 - 1);
  await loadSdk();
  const redis = await Redis.connect(options, onError);
  const closing = new AbortController();
  let current: Promise<unknown> | undefined;

  const take = async (job: Job<JobOrder, JobResult | null>): Promise<JobResult | null> => {
    const { archive, index, bytes, params } = job.data;
    const stores = { inputs, pieces: new Store(client, params) };
    const lane = openLane({ threads, signal: closing.signal });
    try {
      const running = runJob(job, stores, new RunRecord(redis, archive), lane);
      current = running.catch(ignore);
      const result = await running;
      if (result) onJob?.({ archive: urlOf(archive), index, bytesIn: bytes, bytesOut: result.piece.size });
      return result;
    } catch (cause) {
      const error = lane.fail(cause);
      if (!closing.signal.aborted) onError?.(error);
      throw new (FINAL_CODES.includes(error.code) ? redis.bullMq.UnrecoverableError : Error)(encodeFailure(error));
    } finally {
      await lane.close();
      current = undefined;
    }
  };
  const patience = { lockDuration: stallTimeout, stalledInterval: Math.floor(stallTimeout / 2), maxStalledCount: 3 };
  const worker = redis.adopt(new redis.bullMq.Worker(redis.queue.name, take, { ...redis.settings, ...patience }));
  let stopAnnouncing = ignore;
  const close = async (): Promise<void> => {
    stopAnnouncing();
    await worker.pause(true);
    const handedBack = current && new Promise((resolve) => worker.once('failed', resolve).once('completed', resolve));
    closing.abort(new ZipError('WORKER_FAILED', `The worker on ${quote(hostname())} was closed during a job.`));
    await current;
    if (handedBack) await within(HAND_BACK_WITHIN_MS, handedBack, ignore);
    // By force, because BullMQ's own wait for the job never ends, and blocks the thread, if Redis is gone.
    await worker.close(true).catch(ignore);
    await redis.close();
  };
  try {
    await redis.ask(worker.waitUntilReady());
    stopAnnouncing = await announceWorker(redis);
    return { close };
  } catch (error) {
    await close();
    throw error;
  }
}

/** Null if the archive was finished or given up meanwhile. Nothing of the job is then left in the store. */
async function runJob(
  job: Job<JobOrder>,
  stores: Record<'inputs' | 'pieces', Store>,
  record: RunRecord,
  lane: Lane,
): Promise<JobResult | null> {
  const order = job.data;
  const isWanted = ({ run, ended }: Partial<RunState>): boolean => run === order.run && !ended;
  const state = await record.read();
  if (!isWanted(state)) return null;
  if (order.version !== version) {
    const problem = `The worker on ${quote(hostname())} runs zipflume ${version}, and the coordinator ${order.version}.`;
    throw new ZipError('WORKER_FAILED', `${problem} Install the same release on both.`);
  }
  const { sourceDateEpoch, params } = order;
  const settings = await resolveSettings(decodeOptions(order.options), { ...environment(), sourceDateEpoch });
  const estimate = settings.zip64 === 'never' ? 0 : Math.round(order.bytesBefore * (state.ratio ?? 1));
  const offset = order.offset ?? estimate;
  // The key names all that decides the bytes, so a job that runs twice replaces its piece only with the same one.
  const pieces = piecesOf(order.archive);
  const address = { ...pieces, key: `${pieces.key}${order.run}-${order.index}-${offset}` };
  const output = new Upload(new NewObject({ store: stores.pieces, address, params, replace: true }), {
    measure: () => order.bytes,
  });

  let done = 0;
  let isDropped = false;
  const report = async (): Promise<void> => {
    isDropped ||= !isWanted(await record.read());
    if (isDropped) lane.fail(new ZipError('ABORTED', 'The archive is no longer wanted.'));
    else await job.updateProgress(done);
  };
  const timer = setInterval(() => report().catch(ignore), REPORT_EVERY_MS);
  try {
    const ahead = new ReadAhead(stores.inputs, lane.signal);
    const onBytes = (bytes: number): void => {
      done = bytes;
    };
    const context = { settings, lane, offset, output, onBytes, plan: ahead.plan.bind(ahead) };
    const { size, packed } = await lane.guard(writePiece(order, context));
    const ended = order.objects.find((object) => object.size === order.range?.end);
    const storedCrc32 = ended && crc32In(await checksumsToVerify(stores.inputs, ended, lane.signal));
    await lane.guard(output.close());
    // The coordinator may have cleaned up just before the piece appeared.
    isDropped ||= !isWanted(await record.read());
    const piece = { ...address, size, etag: output.etag ?? '', modified: 0 };
    if (!isDropped) return { piece, offset, packed, storedCrc32 };
  } catch (error) {
    await output.abort(lane.fail(error)).catch(ignore);
    if (!isDropped && isWanted(await record.read())) throw error;
  } finally {
    clearInterval(timer);
  }
  if (output.etag !== undefined) await deleteObject(stores.pieces, address);
  return null;
}
