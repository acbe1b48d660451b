// The coordinator's view of the queue: it hands jobs to BullMQ, and hears what becomes of them.
import { ZipError } from '../engine/base/errors.js';
import { Condition } from '../engine/io/waiting.js';
import type { Lane } from '../engine/pool/lane.js';
import { forEachAtOnce } from './at-once.js';
import { decodeFailure, type JobOrder, type JobResult } from './messages.js';
import { type Redis, within } from './redis.js';

export interface WatchListeners {
  /** Hears how much of a job's content is done, and in the end its result. */
  onAdvance(order: JobOrder, bytes: number, result?: JobResult): void;
  /** Called about twice a second while jobs are out. */
  onTick(): Promise<void>;
}

const TICK_MS = 500;
/** Events are lost if a connection breaks for long, so after this many ticks without one, Redis is asked instead. */
const QUIET_TICKS = 10;
const JOBS_PER_REQUEST = 20;
/** Finished jobs stay for a coordinator that comes back. It removes them itself, so this is for one that never does. */
const KEPT = { age: 7 * 24 * 3600 };
const JOB_OPTIONS = {
  attempts: 5,
  backoff: { type: 'exponential', delay: 250 },
  removeOnComplete: KEPT,
  removeOnFail: KEPT,
};

/** A job has a second id for when it must run again at its true offset. */
export function jobId(run: string, index: number, isRepeat: boolean): string {
  return `${run}-${index}${isRepeat ? '-placed' : ''}`;
}

export class JobWatcher {
  /** How many jobs were found finished. */
  reused = 0;
  readonly #redis: Redis;
  readonly #lane: Lane;
  readonly #listeners: WatchListeners;
  readonly #awaited = new Map<string, JobOrder>();
  readonly #allDone = new Condition();
  #quietTicks = 0;

  constructor(redis: Redis, lane: Lane, listeners: WatchListeners) {
    this.#redis = redis;
    this.#lane = lane;
    this.#listeners = listeners;
  }

  async listen(): Promise<void> {
    const redis = this.#redis;
    // From the newest event that there is now. Left to itself, BullMQ starts from whenever its first read arrives.
    const client = await redis.queue.client;
    const mark = await redis.ask(client.xadd(redis.queue.toKey('events'), '*', { event: 'coordinating' }));
    const events = redis.adopt(
      new redis.bullMq.QueueEvents(redis.queue.name, { ...redis.settings, lastEventId: mark }),
    );
    events.on('progress', ({ jobId, data }) => {
      const order = this.#awaited.get(jobId);
      if (!order) return;
      this.#quietTicks = 0;
      this.#listeners.onAdvance(order, Number(data));
    });
    events.on('completed', ({ jobId, returnvalue }) =>
      this.#complete(jobId, returnvalue as unknown as JobResult | null),
    );
    events.on('failed', ({ jobId, failedReason }) => {
      if (this.#awaited.has(jobId)) this.#lane.fail(decodeFailure(failedReason));
    });
    await redis.ask(events.waitUntilReady());
  }

  /**
   * Resolves once `onAdvance` has had the result of every order. `storedKeys` are the pieces in the store, if this run
   * was begun by another call. Jobs that it finished are then not done again.
   */
  async run(orders: JobOrder[], storedKeys: ReadonlySet<string> | undefined): Promise<void> {
    const redis = this.#redis;
    const lane = this.#lane;
    const named = orders.map((order) => [jobId(order.run, order.index, order.offset !== undefined), order] as const);
    for (const [id, order] of named) this.#awaited.set(id, order);
    if (storedKeys) await this.#lookUp(storedKeys);
    const jobs = [...this.#awaited].map(([jobId, data]) => ({ name: 'piece', data, opts: { ...JOB_OPTIONS, jobId } }));
    // BullMQ ignores a job whose id it has already.
    while (jobs.length > 0 && !lane.failure) await redis.ask(redis.queue.addBulk(jobs.splice(0, JOBS_PER_REQUEST)));
    while (this.#awaited.size > 0) {
      await lane.guard(this.#listeners.onTick());
      if (++this.#quietTicks % QUIET_TICKS === 0) await this.#lookUp(undefined);
      if (this.#awaited.size > 0) await lane.guard(within(TICK_MS, this.#allDone.changed(), () => {}));
    }
    await lane.yieldIfDue();
  }

  /** With `storedKeys`, a job that has failed or lost its piece is removed, so that it can be added anew. */
  async #lookUp(storedKeys: ReadonlySet<string> | undefined): Promise<void> {
    const redis = this.#redis;
    await forEachAtOnce([...this.#awaited.keys()], async (id) => {
      const state = await this.#lane.guard(redis.ask(redis.queue.getJobState(id)));
      if (state === 'unknown' && !storedKeys) throw new ZipError('WORKER_FAILED', 'A job was removed from the queue.');
      if (state !== 'completed' && state !== 'failed') return;
      const { returnvalue = null, failedReason = '' } = (await redis.ask(redis.queue.getJob(id))) ?? {};
      if (!storedKeys) {
        if (state === 'failed') throw decodeFailure(failedReason);
        this.#complete(id, returnvalue);
      } else if (returnvalue && storedKeys.has(returnvalue.piece.key)) {
        this.reused++;
        this.#complete(id, returnvalue);
      } else await redis.ask(redis.queue.remove(id));
    });
  }

  #complete(id: string, result: JobResult | null): void {
    const order = this.#awaited.get(id);
    // Without a result the run has ended, and the next tick finds out why.
    if (!order || !result) return;
    this.#awaited.delete(id);
    this.#quietTicks = 0;
    this.#listeners.onAdvance(order, order.bytes, result);
    if (this.#awaited.size === 0) this.#allDone.notify();
  }
}
