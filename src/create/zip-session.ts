// One archive being written: its lane, destination and inputs, and what becomes of them when anything fails.

import { aboutEntry, writeError, type ZipError } from '../engine/base/errors.js';
import type { ZipWarning } from '../engine/base/warnings.js';
import { ignore } from '../engine/io/waiting.js';
import type { Lane } from '../engine/pool/lane.js';
import type { EncodingGuess } from '../engine/read/name-encoding.js';
import type { ArchiveWriter } from '../engine/write/archive-writer.js';
import type { ArchiveSink } from '../engine/write/output.js';
import { openLane } from '../platform/threads.js';
import type { OpenDestination, SkippedItem } from '../platform/types.js';
import { claimStream, openDestination, type ZipDestination } from './destination.js';
import type { InputQueue } from './input-queue.js';
import type { InputResolver } from './input-resolver.js';
import { NewArchive, type OpenEdit, watchStreams } from './new-archive.js';
import type { ZipOptions } from './options.js';

/** What was written. */
export interface ZipResult {
  /** Files, folders and links. */
  entries: number;
  /** The size of all content, before compression. */
  bytesIn: number;
  /** The size of the archive. */
  bytesOut: number;
  /** How long the call took. */
  elapsedMs: number;
  /** What a walk met and left out. */
  skipped: SkippedItem[];
  /** What the call put up with. */
  warnings: ZipWarning[];
  /** Set if an update found nothing to change, and left the archive as it was. */
  unchanged?: true;
  /** What `encoding: 'auto'` chose for an old archive; in a merge, for the first that called for a choice. */
  encoding?: EncodingGuess;
}

interface OpenParts {
  writer: ArchiveWriter;
  destination: OpenDestination;
}

export class ZipSession {
  readonly lane: Lane;
  readonly #started = performance.now();
  #opened: OpenParts | undefined;
  #sink: ArchiveSink | undefined;
  #opening: Promise<void> | undefined;
  #finished = false;
  #cleanup: Promise<ZipError> | undefined;
  #unwatch = ignore;
  #archive: NewArchive | undefined;
  #listed: InputQueue['listed'];
  readonly #options: ZipOptions;

  constructor(options: ZipOptions) {
    this.lane = openLane(options);
    this.#options = watchStreams(options, this.lane);
  }

  get writer(): ArchiveWriter {
    return (this.#opened as OpenParts).writer;
  }

  get inputs(): InputResolver {
    return (this.#archive as NewArchive).inputs;
  }

  /** Checks the options, opens the destination and writes the preamble. Call it at once. */
  open(target: ZipDestination, openEdit?: OpenEdit): Promise<void> {
    this.#opening = this.#openParts(target, openEdit);
    this.#unwatch = this.lane.onStop((error) => void this.#cleanUp(error));
    return this.attempt(async () => {
      await this.#opening;
      await this.lane.yieldIfDue();
      await this.#archive?.addPreamble(this.writer);
    });
  }

  /** Writes a whole archive of these inputs, and closes its destination. */
  async writeAll(queue: InputQueue, target: ZipDestination, openEdit?: OpenEdit): Promise<ZipResult> {
    const done = this.adopt(queue);
    await this.open(target, openEdit);
    await this.attempt(async () => {
      const archive = this.#archive as NewArchive;
      const { listed } = queue;
      this.#listed = listed;
      const groups = await archive.entriesOf(queue);
      if (listed && this.#options.onProgress) this.writer.expect(await this.inputs.measure(listed));
      await archive.addAll(this.writer, groups);
      // Windows cannot replace a file that is open.
      await archive.close();
    });
    done();
    return this.finish('close');
  }

  /** Releases the queue's streams if the archive fails. Returns a function to call when the queue is done with. */
  adopt(queue: InputQueue): () => void {
    const unwatch = this.lane.onStop((error) => queue.release(error));
    return () => {
      unwatch();
      queue.release();
    };
  }

  /** Any error, of this work or from elsewhere, ends the archive. It is thrown once all is cleaned up. */
  async attempt<T>(work: () => Promise<T>): Promise<T> {
    try {
      return await this.lane.guard(work());
    } catch (error) {
      throw await this.fail(error);
    }
  }

  async abort(error: ZipError): Promise<void> {
    if (!this.#finished) await this.fail(error);
  }

  fail(error: unknown): Promise<ZipError> {
    return this.#cleanUp(this.lane.fail(error));
  }

  async finish(how: 'close' | 'release'): Promise<ZipResult> {
    const old = this.#archive?.edit?.unchanged;
    await this.attempt(async () => (old ? this.writer.flush() : this.writer.finish()));
    try {
      if (old) await this.#sink?.abort?.(undefined);
      // Not raced with the signal: an archive that has taken its name must not be reported as failed.
      else await (how === 'close' ? this.#sink?.close?.() : this.#opened?.destination.release());
    } catch (error) {
      throw await this.fail(writeError(error, 'the archive'));
    }
    this.#finished = true;
    this.#unwatch();
    await this.lane.close();

    const elapsedMs = performance.now() - this.#started;
    const encoding = this.#archive?.edit?.sources.encoding;
    return {
      ...(encoding && { encoding }),
      ...(old ? { ...old, unchanged: true } : this.writer.totals),
      elapsedMs,
      skipped: this.inputs.skipped,
      warnings: this.lane.warnings.list(),
    };
  }

  /** Closes a destination that `finish` has left open. */
  async closeAfterFinish(finished: Promise<ZipResult>): Promise<ZipResult> {
    const result = await finished;
    try {
      await this.#opened?.destination.closeReleased?.();
      return result;
    } catch (error) {
      throw writeError(error, 'the archive');
    }
  }

  async #openParts(target: ZipDestination, openEdit: OpenEdit | undefined): Promise<void> {
    const { lane } = this;
    const { force, update } = this.#options;
    this.#sink = claimStream(target, lane);
    const archive = await NewArchive.prepare(this.#options, lane, openEdit);
    this.#archive = archive;
    await lane.yieldIfDue();
    const replace = force === true || (Boolean(update) && archive.edit?.outerParts !== undefined);
    const destination = await openDestination(
      target,
      this.#sink,
      { replace, partSize: archive.settings.partSize, madeFrom: archive.edit?.sources, measure: () => this.#measure() },
      lane,
    );
    this.#sink = destination.sink;
    archive.inputs.leaveOut(target, destination.ownFiles);
    this.#opened = { writer: archive.writerFor(destination.sink), destination };
  }

  /** A fault of an input is left for the writing to report. */
  async #measure(): Promise<number | undefined> {
    return (
      this.writer.parts.progress.totalBytes ??
      (this.#listed && this.inputs.measure(this.#listed).catch(() => undefined))
    );
  }

  #cleanUp(cause: ZipError): Promise<ZipError> {
    this.#cleanup ??= (async () => {
      const entry = this.#opened?.writer.parts.progress.entry;
      const aboutOutput = ['ABORTED', 'DISK_FULL', 'WRITE_FAILED'].includes(cause.code);
      const error = entry !== undefined && aboutOutput ? aboutEntry(cause, entry) : cause;

      await this.#opening?.catch(ignore);
      await (async () => this.#sink?.abort?.(error))().catch(ignore);
      await this.#archive?.close();
      await this.lane.close();
      return error;
    })();
    return this.#cleanup;
  }
}
