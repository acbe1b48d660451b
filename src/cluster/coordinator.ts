// Sees one archive through, from planned jobs to the finished object: waits for the pieces, lays them out and joins them.
import { withRemedy, ZipError } from '../engine/base/errors.js';
import { option, remedy } from '../engine/base/remedies.js';
import { ignore } from '../engine/io/waiting.js';
import type { Lane } from '../engine/pool/lane.js';
import type { Settings } from '../engine/write/settings.js';
import { NewObject, type ObjectTarget } from '../s3/new-object.js';
import { wholeOf } from '../s3/stored-object.js';
import type { ArchiveRun } from './archive-run.js';
import { JobWatcher } from './job-watcher.js';
import { planParts, type Segment, sendParts } from './join.js';
import type { DatedObject, JobOrder, JobResult, SharedOrder } from './messages.js';
import type { ZipOnQueueOptions } from './options.js';
import type { PlannedJob } from './plan.js';
import type { Redis } from './redis.js';
import { layOut } from './replay.js';

export interface CoordinatorParts {
  redis: Redis;
  run: ArchiveRun;
  target: ObjectTarget;
  settings: Settings;
  options: ZipOnQueueOptions;
  lane: Lane;
}

export class Coordinator {
  readonly #parts: CoordinatorParts;
  readonly #jobs: PlannedJob<DatedObject>[];
  readonly #results: JobResult[] = [];
  /** For each job, the most content that any try has done, so that progress never runs backwards. */
  readonly #bytesDone: number[] = [];
  readonly #progress = { bytes: 0, totalBytes: 0, bytesOut: 0, entries: 0, entry: '' };
  #finishedBytes = 0;
  #lastSignOfWorker = performance.now();
  #toldOfNoWorker = false;

  constructor(parts: CoordinatorParts, jobs: PlannedJob<DatedObject>[]) {
    this.#parts = parts;
    this.#jobs = jobs;
    this.#progress.totalBytes = jobs.reduce((sum, { bytes }) => sum + bytes, 0);
  }

  async write(shared: SharedOrder): Promise<{ bytesOut: number; reusedJobs: number; bytesRelayed: number }> {
    const { redis, settings, options, lane } = this.#parts;
    const watcher = new JobWatcher(redis, lane, { onAdvance: this.#advance.bind(this), onTick: this.#tick.bind(this) });
    await watcher.listen();
    const { run, storedKeys } = await this.#parts.run.begin(shared, this.#jobs);
    const orders = this.#jobs.map((job, index): JobOrder => ({ ...shared, ...job, run, index }));
    await watcher.run(orders, storedKeys);
    const reusedJobs = watcher.reused;

    const { order, misplaced, length } = await layOut(this.#jobs, this.#results, settings, lane);
    const repeats = [...misplaced].map(([index, offset]) => ({ ...(orders[index] as JobOrder), offset }));
    await watcher.run(repeats, storedKeys);
    const pieceOf = (index: number): Segment => wholeOf((this.#results[index] as JobResult).piece);
    const bytesRelayed = await this.#join(order.map((item) => (typeof item === 'number' ? pieceOf(item) : item)));
    if (orders.length > 0) lane.report(options.onProgress, { ...this.#progress, bytesOut: length });
    return { bytesOut: length, reusedJobs, bytesRelayed };
  }

  async #join(segments: Segment[]): Promise<number> {
    const { run, target, lane } = this.#parts;
    const archive = new NewObject(target);
    try {
      await run.checkOwned();
      await run.record.update({ uploadId: await archive.begin() });
      const relayed = await lane.guard(sendParts(planParts(segments), archive, target.store, lane.signal));
      await lane.yieldIfDue();
      // Not raced with the signal: an archive that has appeared must not be reported as failed.
      await archive.complete();
      return relayed;
    } catch (error) {
      await archive.abort(lane.fail(error)).catch(ignore);
      throw error;
    }
  }

  #advance({ index, objects, range }: JobOrder, bytes: number, result?: JobResult): void {
    const progress = this.#progress;
    const last = objects.at(-1) as DatedObject;
    const gained = Math.max(bytes - (this.#bytesDone[index] ?? 0), 0);
    this.#bytesDone[index] = (this.#bytesDone[index] ?? 0) + gained;
    this.#lastSignOfWorker = performance.now();
    progress.bytes += gained;
    progress.entry = last.name;
    if (result && !this.#results[index]) {
      this.#finishedBytes += bytes;
      progress.bytesOut += result.piece.size;
      if (!range || range.end === last.size) progress.entries += objects.length;
    }
    if (result) this.#results[index] = result;
    this.#parts.lane.report(this.#parts.options.onProgress, { ...progress });
  }

  async #tick(): Promise<void> {
    const { redis, run, options } = this.#parts;
    await run.checkOwned();
    if (this.#finishedBytes > 0) await run.record.update({ ratio: this.#progress.bytesOut / this.#finishedBytes });
    if ((await redis.ask(redis.queue.getWorkersCount())) > 0) {
      this.#lastSignOfWorker = performance.now();
      this.#toldOfNoWorker = false;
      return;
    }
    if (!this.#toldOfNoWorker) options.onNoWorker?.();
    this.#toldOfNoWorker = true;
    if (performance.now() - this.#lastSignOfWorker < (options.workerTimeout ?? 30_000)) return;
    const error = new ZipError('TIMEOUT', `No worker is connected to the queue "${redis.queue.name}".`);
    throw withRemedy(error, remedy`Start one with "zipflume worker", or raise ${option('workerTimeout')}.`);
  }
}
