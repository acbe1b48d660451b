// Sees one archive through, from planned jobs to the finished object: lays out and joins the pieces as they come.
import { withRemedy, ZipError } from '../engine/base/errors.js';
import { option, remedy } from '../engine/base/remedies.js';
import { ignore, Turns } from '../engine/io/waiting.js';
import type { Lane } from '../engine/pool/lane.js';
import type { Settings } from '../engine/write/settings.js';
import { NewObject } from '../s3/new-object.js';
import type { ObjectTarget } from '../s3/publishing.js';
import { wholeOf } from '../s3/stored-object.js';
import { Upload } from '../s3/upload.js';
import type { ArchiveRun } from './archive-run.js';
import { JobWatcher } from './job-watcher.js';
import { cannotJoin, planParts, relayAll, type Segment, sendParts } from './join.js';
import type { DatedObject, JobOrder, JobResult, SharedOrder } from './messages.js';
import type { ZipOnQueueOptions } from './options.js';
import type { PlannedJob } from './plan.js';
import { hasWorker } from './presence.js';
import type { Redis } from './redis.js';
import { PieceLayout } from './replay.js';

export interface CoordinatorParts {
  redis: Redis;
  run: ArchiveRun;
  target: ObjectTarget;
  partSize: number | undefined;
  settings: Settings;
  options: ZipOnQueueOptions;
  lane: Lane;
}

export class Coordinator {
  readonly #parts: CoordinatorParts;
  readonly #jobs: PlannedJob<DatedObject>[];
  readonly #finished = new Set<number>();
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
    const layout = new PieceLayout(settings, lane);
    const segments = this.#segmentsOf(orders, layout, (some) => watcher.submit(some, storedKeys));
    const bytesRelayed = await this.#join(segments);
    if (orders.length > 0) lane.report(options.onProgress, { ...this.#progress, bytesOut: layout.length });
    return { bytesOut: layout.length, reusedJobs: watcher.reused, bytesRelayed };
  }

  /** What each job adds to the archive, and then the directory. The layout goes on past a job that must run again. */
  #segmentsOf(
    orders: JobOrder[],
    layout: PieceLayout,
    submit: (orders: JobOrder[]) => Promise<JobResult>[],
  ): Promise<Segment[]>[] {
    const { lane } = this.#parts;
    const results = submit(orders);
    const inOrder = new Turns();
    const segments = orders.map(async (order, index): Promise<Segment[]> => {
      const first = results[index] as Promise<JobResult>;
      const { offset, fits, after } = await inOrder.take(async () => layout.place(order, await first));
      const [result = first] = fits ? [] : submit([{ ...order, offset }]);
      return [wholeOf((await result).piece), ...after];
    });
    segments.push(inOrder.take(() => layout.directory()));
    for (const some of segments) some.catch((error) => lane.fail(error));
    return segments;
  }

  /** Resolves to the number of bytes that passed through this machine. */
  async #join(segments: Promise<Segment[]>[]): Promise<number> {
    const { run, target, lane, partSize } = this.#parts;
    const { store, address } = target;
    async function* inOrder(): AsyncGenerator<Segment> {
      for (const some of segments) yield* await lane.guard(some);
    }
    let archive = new NewObject(target);
    const begin = async (): Promise<void> => {
      await run.checkOwned();
      await run.record.update({ uploadId: await archive.begin() });
    };
    // What follows this is not raced with the signal: an archive that has appeared must not be reported as failed.
    const afterJobs = async (sending: Promise<number>): Promise<number> => {
      const relayed = await lane.guard(sending);
      await lane.settle();
      await lane.yieldIfDue();
      return relayed;
    };
    try {
      await lane.guard(segments[0] as Promise<Segment[]>);
      if (store.can(address.bucket, 'joining') !== false) {
        try {
          await begin();
          const relayed = await afterJobs(sendParts(planParts(inOrder()), archive, store, lane.signal));
          await archive.complete();
          return relayed;
        } catch (error) {
          if (!cannotJoin(error)) throw error;
          await archive.abort(error);
          archive = new NewObject(target);
        }
      }
      await begin();
      const upload = new Upload(archive, { partSize, measure: () => this.#progress.totalBytes });
      const relayed = await afterJobs(relayAll(inOrder(), upload, store));
      await upload.close();
      store.learn(address.bucket, 'joining', false);
      return relayed;
    } catch (cause) {
      const error = await this.#stopFor(cause);
      await archive.abort(error).catch(ignore);
      // Jobs that are still being added could not be withdrawn.
      await lane.settle();
      throw error;
    }
  }

  /** A call that takes over aborts this one's upload, and is then the cause to name. */
  async #stopFor(cause: unknown): Promise<ZipError> {
    const { run, lane } = this.#parts;
    if (!lane.failure) await run.checkOwned().catch((error: ZipError) => error.code === 'ABORTED' && lane.fail(error));
    return lane.fail(cause);
  }

  #advance({ index, objects, range }: JobOrder, bytes: number, result?: JobResult): void {
    const progress = this.#progress;
    const last = objects.at(-1) as DatedObject;
    const gained = Math.max(bytes - (this.#bytesDone[index] ?? 0), 0);
    this.#bytesDone[index] = (this.#bytesDone[index] ?? 0) + gained;
    this.#lastSignOfWorker = performance.now();
    progress.bytes += gained;
    progress.entry = last.name;
    if (result && !this.#finished.has(index)) {
      this.#finished.add(index);
      this.#finishedBytes += bytes;
      progress.bytesOut += result.piece.size;
      if (!range || range.end === last.size) progress.entries += objects.length;
    }
    this.#parts.lane.report(this.#parts.options.onProgress, { ...progress });
  }

  async #tick(): Promise<void> {
    const { redis, run, options } = this.#parts;
    await run.checkOwned();
    if (this.#finishedBytes > 0) await run.record.update({ ratio: this.#progress.bytesOut / this.#finishedBytes });
    if (await hasWorker(redis)) {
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
