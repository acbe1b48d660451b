// The coordinator's view of the queue: it hands jobs to BullMQ, and hears what becomes of them.
import { ZipError } from '../engine/base/errors.js';
import { Condition, Turns } from '../engine/io/waiting.js';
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

interface AwaitedJob {
  order: JobOrder;
  resolve(result: JobResult): void;
}

export class JobWatcher {
  /** How many jobs were found finished. */
  reused = 0;
  readonly #redis: Redis;
  readonly #lane: Lane;
  readonly #listeners: WatchListeners;
  readonly #awaited = new Map<string, AwaitedJob>();
  /** Adding jobs and asking after them take turns, so that no job is missed only because it is still on its way. */
  readonly #turns = new Turns();
  #isWatching = false;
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
    const mark = await redis.run((client) => client.xadd(redis.queue.toKey('events'), '*', { event: 'coordinating' }));
    const events = redis.adopt(
      new redis.bullMq.QueueEvents(redis.queue.name, { ...redis.settings, lastEventId: mark }),
    );
    events.on('progress', ({ jobId, data }) => {
      const order = this.#awaited.get(jobId)?.order;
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
   * Gives a promise of each order's result. They never reject: a failure stops the lane. `storedKeys` are the pieces in
   * the store, if this run was begun by another call. Jobs that it finished are then not done again.
   */
  submit(orders: JobOrder[], storedKeys: ReadonlySet<string> | undefined): Promise<JobResult>[] {
    const jobs = new Map<string, AwaitedJob>();
    const results = orders.map((order) => {
      const id = jobId(order.run, order.index, order.offset !== undefined);
      return new Promise<JobResult>((resolve) => jobs.set(id, { order, resolve }));
    });
    const added = this.#turns.take(() => this.#add(jobs, storedKeys));
    this.#lane.track(added.then(() => this.#watch()).catch((error) => this.#lane.fail(error)));
    return results;
  }

  async #add(jobs: Map<string, AwaitedJob>, storedKeys: ReadonlySet<string> | undefined): Promise<void> {
    const redis = this.#redis;
    for (const [id, job] of jobs) this.#awaited.set(id, job);
    if (storedKeys) await this.#lookUp([...jobs.keys()], storedKeys);
    const open = [...jobs]
      .filter(([id]) => this.#awaited.has(id))
      // A repeat goes to the front, because the join is waiting for it.
      .map(([jobId, { order }]) => ({
        name: 'piece',
        data: order,
        opts: { ...JOB_OPTIONS, jobId, lifo: order.offset !== undefined },
      }));
    // BullMQ ignores a job whose id it has already.
    while (open.length > 0 && !this.#lane.failure)
      await redis.ask(redis.queue.addBulk(open.splice(0, JOBS_PER_REQUEST)));
  }

  async #watch(): Promise<void> {
    if (this.#isWatching) return;
    this.#isWatching = true;
    const lane = this.#lane;
    while (this.#awaited.size > 0) {
      await lane.guard(this.#listeners.onTick());
      if (++this.#quietTicks % QUIET_TICKS === 0)
        await this.#turns.take(() => this.#lookUp([...this.#awaited.keys()], undefined));
      if (this.#awaited.size > 0) await lane.guard(within(TICK_MS, this.#allDone.changed(), () => {}));
    }
    this.#isWatching = false;
  }

  /** With `storedKeys`, a job that has failed or lost its piece is removed, so that it can be added anew. */
  async #lookUp(ids: string[], storedKeys: ReadonlySet<string> | undefined): Promise<void> {
    const redis = this.#redis;
    await forEachAtOnce(ids, async (id) => {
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
    const job = this.#awaited.get(id);
    // Without a result the run has ended, and the next tick finds out why.
    if (!job || !result) return;
    this.#awaited.delete(id);
    this.#quietTicks = 0;
    this.#listeners.onAdvance(job.order, job.order.bytes, result);
    job.resolve(result);
    if (this.#awaited.size === 0) this.#allDone.notify();
  }
}
