// Hands a walk its scans in order. Workers do those that come next ahead of time. The calling thread scans by itself
// while no worker is ready, and whenever the caller's rules must see each item before the disk is asked about it.
import { ignore } from '../../engine/io/waiting.js';
import { Cost } from '../../engine/pool/job.js';
import type { Lane } from '../../engine/pool/lane.js';
import { type Guide, type Scanned, scan, scanStretch, type Tree } from './scan.js';
import { ITEMS_PER_SCAN, type Stretch } from './stretches.js';

/** One scan gives work for a few jobs, so this keeps all threads busy with a few thousand items in hand. */
const scansAhead = (lane: Lane): number => 3 + Math.ceil(lane.threads / 2);

/** A tree with no more items than this is not worth the trip to a worker, even one that is ready. */
const ITEMS_BEFORE_WORKERS = 64;

/** What packing the files of one stretch is taken to cost, if each has a few kilobytes. */
const STEP_COST = 2 * ITEMS_PER_SCAN * Cost.file;

export interface FinishedScan extends Scanned {
  /** When its result arrived, by `performance.now()`. */
  time: number;
}

interface Step {
  stretch: Stretch;
  job?: Promise<FinishedScan>;
  /** The steps for what its scan has left, once that is known. */
  rest?: Step[];
}

export class ScanQueue {
  /** The last is the next. */
  readonly #steps: Step[] = [{ stretch: [{ folder: '', names: '', outer: [] }] }];
  #costSeen = 0;
  readonly #tree: Tree;
  readonly #lane: Lane;
  readonly #guide: Guide;
  readonly #mayScanAhead: boolean;

  constructor(tree: Tree, lane: Lane, guide: Guide, mayScanAhead: boolean) {
    this.#tree = tree;
    this.#lane = lane;
    this.#guide = guide;
    this.#mayScanAhead = mayScanAhead;
  }

  /** Undefined at the end of the walk. */
  async next(): Promise<FinishedScan | undefined> {
    const step = this.#steps.at(-1);
    if (!step) return undefined;
    if (step.stretch[0]?.names === undefined && !step.job) this.#send(step);
    const limit = this.#workersScan ? ITEMS_BEFORE_WORKERS : ITEMS_PER_SCAN / 2;
    const scanned = await (step.job ?? this.#finish(step, scan(this.#tree, step.stretch, limit, this.#guide)));
    this.#steps.pop();
    for (const later of step.rest ?? []) this.#steps.push(later);
    this.#announce(scanned);
    this.#scanAhead();
    return scanned;
  }

  /** Starts no more scans. */
  stop(): void {
    this.#steps.length = 0;
  }

  /** Lets workers start while the first files are packed, and not only once that has proved to be much work. */
  #announce({ sizes }: Scanned): void {
    this.#costSeen = sizes.reduce((sum, size) => sum + Cost.file + Cost.copy(size), this.#costSeen);
    this.#lane.expect(this.#costSeen + this.#steps.length * STEP_COST);
  }

  get #workersScan(): boolean {
    return this.#mayScanAhead && this.#lane.hasReadyWorker;
  }

  #scanAhead(): void {
    if (this.#workersScan) this.#sendFirst(this.#steps, scansAhead(this.#lane));
  }

  /** Sees to it that the first `count` steps in walking order have a job. Returns how many of the count are left. */
  #sendFirst(steps: readonly Step[], count: number): number {
    let left = count;
    for (let index = steps.length - 1; index >= 0 && left > 0; index--) {
      const step = steps[index] as Step;
      if (!step.job) this.#send(step);
      left = this.#sendFirst(step.rest ?? [], left - 1);
    }
    return left;
  }

  #send(step: Step): void {
    const input = { tree: this.#tree, stretch: step.stretch, limit: this.#mayScanAhead ? ITEMS_PER_SCAN : 0 };
    const scanned = this.#lane.run(scanStretch, input, (ITEMS_PER_SCAN * Cost.file) / 4, this.#tree.path, 'urgent');
    step.job = scanned.then((result) => {
      const finished = this.#finish(step, result);
      this.#scanAhead();
      return finished;
    });
    // The walk may end before it gets here.
    step.job.catch(ignore);
  }

  #finish(step: Step, scanned: Scanned): FinishedScan {
    step.rest = scanned.rest.map((stretch) => ({ stretch })).reverse();
    return { ...scanned, time: performance.now() };
  }
}
