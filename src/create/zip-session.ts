// One archive being written: its lane, destination and inputs, and what becomes of them when anything fails.

import { environment, streamFile, toPath } from '#platform';
import type { PreambleAndComment } from '../edit/edited-archive.js';
import { aboutEntry, writeError, type ZipError } from '../engine/base/errors.js';
import type { ZipWarning } from '../engine/base/warnings.js';
import { type ByteSource, openSource } from '../engine/io/source.js';
import { ignore } from '../engine/io/waiting.js';
import type { Lane } from '../engine/pool/lane.js';
import { ArchiveWriter } from '../engine/write/archive-writer.js';
import type { ArchiveOptions } from '../engine/write/options.js';
import type { ArchiveSink } from '../engine/write/output.js';
import { resolveSettings, type Settings } from '../engine/write/settings.js';
import { isPath } from '../platform/paths.js';
import { openLane, type WorkOptions } from '../platform/threads.js';
import type { Destination, SkippedItem } from '../platform/types.js';
import { claimStream, openDestination, type ZipDestination } from './destination.js';
import type { InputQueue } from './input-queue.js';
import { InputResolver } from './input-resolver.js';
import type { InputOptions } from './input-types.js';

/** Options of `ZipWriter.open`. */
export interface WriterOptions extends ArchiveOptions, InputOptions, WorkOptions {
  /** Replaces an archive that is already at the path, once the new one is whole. */
  force?: boolean;
  /** Bytes to stand before the archive, such as a launcher script: a path, bytes or a stream. Offsets include them. */
  preamble?: string | URL | Exclude<ByteSource, string>;
}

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
}

/** What only `zip` can do, since it knows all inputs before it writes. */
export const ONLY_FOR_ZIP = ['update', 'signKey', 'first', 'packageName', 'packageVersion'];

export function settingsFor(options: ArchiveOptions, oldComment?: Uint8Array): Promise<Settings> {
  return resolveSettings(options, environment(), oldComment);
}

interface OpenParts {
  writer: ArchiveWriter;
  inputs: InputResolver;
  destination: Destination;
}

export class ZipSession {
  readonly lane: Lane;
  readonly #started = performance.now();
  #opened: OpenParts | undefined;
  #sink: ArchiveSink | undefined;
  #opening: Promise<void> | undefined;
  #finished = false;
  #cleanup: Promise<ZipError> | undefined;
  readonly #unwatch: () => void;
  readonly #preamble: WriterOptions['preamble'];
  readonly #options: WriterOptions;

  constructor(options: WriterOptions) {
    this.#options = options;
    this.lane = openLane(options);
    // A stream is watched at once: it may fail while the destination is still being opened.
    const { preamble } = options;
    this.#preamble = preamble === undefined || isPath(preamble) ? preamble : openSource(preamble, this.lane.signal);
    this.#unwatch = this.lane.onStop((error) => void this.#cleanUp(error));
  }

  get writer(): ArchiveWriter {
    return (this.#opened as OpenParts).writer;
  }

  get inputs(): InputResolver {
    return (this.#opened as OpenParts).inputs;
  }

  /** Checks the options, opens the destination and writes the preamble. With `old`, it replaces that archive. */
  open(target: ZipDestination, old?: PreambleAndComment): Promise<void> {
    return this.attempt(async () => {
      this.#opening = this.#openParts(target, old);
      await this.#opening;
      const preamble = this.#preamble ?? old?.preamble;
      if (preamble === undefined) return;
      await this.writer.addPreamble(() => (isPath(preamble) ? streamFile(toPath('preamble', preamble)) : preamble));
    });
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
    await this.attempt(() => this.writer.finish());
    try {
      // Not raced with the signal: an archive that has taken its name must not be reported as failed.
      await (how === 'close' ? this.#sink?.close?.() : this.#opened?.destination.release());
    } catch (error) {
      throw await this.fail(writeError(error, 'the archive'));
    }
    this.#finished = true;
    this.#unwatch();
    await this.lane.close();

    const elapsedMs = performance.now() - this.#started;
    return {
      ...this.writer.totals,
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

  async #openParts(target: ZipDestination, old: PreambleAndComment | undefined): Promise<void> {
    const { lane } = this;
    const options = this.#options;
    this.#sink = claimStream(target, lane);
    const settings = await settingsFor(options, old?.comment);
    await lane.yieldIfDue();
    const destination = await openDestination(
      target,
      this.#sink,
      { replace: options.force === true || old !== undefined, partSize: settings.partSize },
      lane,
    );
    this.#sink = destination.sink;
    const inputs = await InputResolver.create(options, lane, destination);
    this.#opened = { writer: new ArchiveWriter(destination.sink, settings, lane), inputs, destination };
  }

  #cleanUp(cause: ZipError): Promise<ZipError> {
    this.#cleanup ??= (async () => {
      const entry = this.#opened?.writer.currentEntry;
      const aboutOutput = ['ABORTED', 'DISK_FULL', 'WRITE_FAILED'].includes(cause.code);
      const error = entry !== undefined && aboutOutput ? aboutEntry(cause, entry) : cause;
      // A signal that was aborted from the start gets here before `open` has begun.
      await undefined;
      await this.#opening?.catch(ignore);
      await (async () => this.#sink?.abort?.(error))().catch(ignore);
      await this.lane.close();
      return error;
    })();
    return this.#cleanup;
  }
}
