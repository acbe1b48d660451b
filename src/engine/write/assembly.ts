// Where work that finishes in any order becomes an archive in submission order.
import { Signature } from '../format/constants.js';
import type { Lane } from '../pool/lane.js';
import { DirectoryWriter } from './directory-writer.js';
import { HeaderWriter } from './header-writer.js';
import { type ArchiveSink, Output } from './output.js';
import type { Settings } from './settings.js';

export class Assembly {
  readonly output: Output;
  readonly directory: DirectoryWriter;
  readonly headers: HeaderWriter;
  /** Content so far, before compression. */
  bytesIn = 0;
  totalBytes: number | undefined;
  /** The entry that reached the output last, or else the first that was added. */
  currentEntry: string | undefined;
  #waitingSteps = 0;
  #tail: Promise<void> = Promise.resolve();

  constructor(
    sink: ArchiveSink,
    readonly settings: Settings,
    readonly lane: Lane,
  ) {
    this.output = new Output(sink, settings.partSize, lane);
    this.directory = new DirectoryWriter(this.output, settings);
    this.headers = new HeaderWriter(this.output, this.directory, settings);
    if (settings.partSize < Infinity) this.output.cursor.uint32(Signature.split);
  }

  /**
   * Calls `emit` with the result of `work` once all that was pushed earlier is written. `heldBytes` count against the
   * memory budget until the sink has taken what `emit` added, which is how a slow sink slows the readers.
   */
  push<T>(heldBytes: number, work: T | Promise<T>, emit: (result: T) => void | Promise<void>): void {
    const { lane } = this;
    const fail = (error: unknown): void => void lane.fail(error);
    // A failure far back in the queue stops the archive now, not when its turn comes.
    Promise.resolve(work).catch(fail);
    lane.hold(heldBytes);
    this.#waitingSteps++;
    this.#tail = this.#tail
      .then(async () => {
        const result = await work;
        await lane.yieldIfDue();
        await emit(result);
        if (--this.#waitingSteps === 0 || !this.output.nearlyEmpty) await this.output.drain();
        this.#report();
      })
      .catch(fail)
      .finally(() => lane.release(heldBytes));
  }

  /** Resolves once the sink has taken all that was pushed. */
  written(): Promise<void> {
    this.push(0, undefined, () => this.output.drain());
    return this.lane.guard(this.#tail);
  }

  #report(): void {
    if (this.currentEntry === undefined || this.lane.failure) return;
    this.settings.options.onProgress?.({
      bytes: this.bytesIn,
      totalBytes: this.totalBytes,
      bytesOut: this.output.bytesWritten,
      entries: this.directory.entries,
      entry: this.currentEntry,
    });
  }
}
