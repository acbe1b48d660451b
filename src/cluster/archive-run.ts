// One attempt at an archive, as Redis and the store know it: beginning or taking it over, and leaving nothing of it behind.
import { createHash, randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { ZipError } from '../engine/base/errors.js';
import { type Address, describe, piecesOf } from '../s3/address.js';
import { listPages, openUploads } from '../s3/listing.js';
import { abortUpload } from '../s3/open-uploads.js';
import type { Store } from '../s3/store.js';
import { deleteObject } from '../s3/stored-object.js';
import { forEachAtOnce } from './at-once.js';
import { jobId } from './job-watcher.js';
import type { SharedOrder } from './messages.js';
import type { PlannedJob } from './plan.js';
import type { Redis } from './redis.js';
import { RunRecord, type RunState } from './run-record.js';

/** A worker notices within a second that its job is unwanted. One that holds on to it longer is probably dead. */
const WORKERS_STOP_WITHIN_MS = 5000;

export class ArchiveRun {
  readonly record: RunRecord;
  readonly #owner = randomUUID();
  readonly #redis: Redis;
  readonly #store: Store;
  readonly #archive: Address;
  #isBegun = false;

  constructor(redis: Redis, store: Store, archive: Address) {
    this.record = new RunRecord(redis, archive);
    this.#redis = redis;
    this.#store = store;
    this.#archive = archive;
  }

  /** Carries on with an earlier run of the same plan, and then also gives the keys of its pieces. Any other run is ended. */
  async begin(shared: SharedOrder, jobs: PlannedJob[]): Promise<{ run: string; storedKeys?: Set<string> }> {
    const digest = createHash('sha256');
    for (const part of [shared, ...jobs]) digest.update(JSON.stringify(part));
    const plan = digest.digest('hex');
    const earlier = await this.record.read();
    await this.record.update({ owner: this.#owner });
    this.#isBegun = true;
    if (earlier.uploadId) await abortUpload(this.#store, this.#archive, earlier.uploadId);
    if (earlier.run && earlier.plan === plan && !earlier.ended) {
      const storedKeys = new Set<string>();
      for await (const page of listPages(this.#store, piecesOf(this.#archive))) {
        for (const { key } of page) storedKeys.add(key);
      }
      return { run: earlier.run, storedKeys };
    }
    if (earlier.run) await this.#withdrawJobs(earlier);
    const run = randomUUID();
    await this.record.update({ run, plan, jobs: jobs.length, ended: false, ratio: 1, uploadId: '' });
    return { run };
  }

  /** Throws if this call is no longer the one that makes the archive. */
  async checkOwned(): Promise<void> {
    const { owner } = await this.record.read();
    if (owner === this.#owner) return;
    const reason = owner ? 'another call has taken over' : 'Redis has lost its jobs, or another call has finished';
    throw new ZipError('ABORTED', `The work on ${describe(this.#archive)} has stopped, because ${reason}.`);
  }

  /** Removes the jobs and pieces, unless another call has taken them over. */
  async end(): Promise<void> {
    if (!this.#isBegun) return;
    let isTakenOver = false;
    try {
      const state = await this.record.read();
      isTakenOver = (state.owner ?? this.#owner) !== this.#owner;
      if (isTakenOver) return;
      await this.#withdrawJobs(state);
    } finally {
      // Also when Redis is gone.
      if (!isTakenOver) await removePieces(this.#store, this.#archive);
    }
    await this.record.remove();
  }

  /** For an archive that exists already: cleans up after a coordinator that was killed just after it had made it. */
  async endIfAbandoned(): Promise<void> {
    const { ended, uploadId } = await this.record.read();
    if (!ended && (!uploadId || (await openUploads(this.#store, this.#archive)).some(({ id }) => id === uploadId)))
      return;
    await this.record.update({ owner: this.#owner });
    this.#isBegun = true;
    await this.end();
  }

  async #withdrawJobs({ run = '', jobs = 0 }: Partial<RunState>): Promise<void> {
    const redis = this.#redis;
    await this.record.update({ ended: true });
    let ids = Array.from({ length: jobs }, (_, index) => [jobId(run, index, false), jobId(run, index, true)]).flat();
    for (const deadline = Date.now() + WORKERS_STOP_WITHIN_MS; ; await sleep(100)) {
      const running: string[] = [];
      await forEachAtOnce(ids, async (id) => (await redis.ask(redis.queue.remove(id))) || running.push(id));
      ids = running;
      if (ids.length === 0 || Date.now() > deadline) return;
    }
  }
}

/** Removes what workers put in the store for an archive: their pieces, and the uploads of those that were killed. */
async function removePieces(store: Store, archive: Address): Promise<void> {
  const prefix = piecesOf(archive);
  // Uploads go first, since one could still become an object. Being unable to list them must not keep the objects.
  try {
    const uploads = await openUploads(store, prefix);
    await forEachAtOnce(uploads, ({ key, id }) => abortUpload(store, { ...prefix, key }, id));
  } finally {
    // One request each, because stores disagree on the checksum that `DeleteObjects` must carry.
    for await (const page of listPages(store, prefix)) await forEachAtOnce(page, (piece) => deleteObject(store, piece));
  }
}
