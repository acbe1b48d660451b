// One archive being read: its lane and source, and their release.

import { createSpillStore, heapLimit } from '#platform';
import { ZipError } from '../engine/base/errors.js';
import { withGrowingReadCache, withReadCache } from '../engine/io/read-cache.js';
import { ignore } from '../engine/io/waiting.js';
import type { Lane } from '../engine/pool/lane.js';
import { ForwardArchive } from '../engine/read/forward-archive.js';
import { type ContextOptions, ReadContext } from '../engine/read/options.js';
import { SeekingArchive } from '../engine/read/seeking-archive.js';
import { isHttpUrl } from '../platform/paths.js';
import { openLane } from '../platform/threads.js';
import type { SeekableSource } from '../platform/types.js';
import {
  makeSeekable,
  openArchiveSource,
  openWholeUrl,
  type ReadOptions,
  type StreamSource,
  type ZipSource,
} from './archive-source.js';

/** Made once, since capturing a stack for it would take longer than opening a small archive. */
const CLOSED = new ZipError('INVALID_STATE', 'The archive is closed. Read its entries before closing it.');

export class OpenedArchive {
  readonly lane: Lane;
  readonly #opening: Promise<SeekableSource | StreamSource>;
  readonly #closers: (() => Promise<void>)[] = [];
  readonly #source: ZipSource;
  readonly #options: ReadOptions & ContextOptions;

  /** A stream is watched from now on. */
  constructor(source: ZipSource, options: ReadOptions & ContextOptions, open = openArchiveSource) {
    this.#source = source;
    this.#options = options;
    this.lane = openLane(options);
    this.#opening = open(source, options, this.lane);
    this.#closers.push(() => this.#opening.then((opened) => opened.close()));
    this.#opening.catch(ignore);
  }

  /** Lets workers start while the directory is read. Extracting a byte of archive costs about as much as deflating one. */
  async expectAll(): Promise<void> {
    const source = await this.#opening;
    if ('channel' in source) this.lane.expect(await source.channel.size());
  }

  /** By seeking where the source allows it, and otherwise forward. */
  async open(): Promise<{ archive: SeekingArchive | ForwardArchive; context: ReadContext }> {
    const context = await ReadContext.create(this.#options, this.lane, heapLimit);
    const source = await this.#opening;
    if ('channel' in source) return { archive: await SeekingArchive.open(source, context), context };
    const archive = new ForwardArchive(source.chunks, context, createSpillStore());
    this.#closers.push(() => archive.close());
    return { archive, context };
  }

  /** `inOrder` suits a caller that will read most entries, one after another. */
  async openSeeking(inOrder = false): Promise<SeekingArchive> {
    const context = await ReadContext.create(this.#options, this.lane, heapLimit);
    const source = await this.#seekableSource(context);
    this.#closers.push(() => source.close());
    const cache = inOrder ? withReadCache : source.channel.readRange && withGrowingReadCache;
    return SeekingArchive.open(
      cache && !source.bytes ? { ...source, channel: cache(source.channel) } : source,
      context,
    );
  }

  /** Nothing of a download is used before it is whole, so one that breaks or changes can start again. */
  async #seekableSource(context: ReadContext): Promise<SeekableSource> {
    const first = await this.#opening;
    if ('channel' in first || !isHttpUrl(this.#source)) return makeSeekable(first, context);
    const { restartOnChange } = await import('../http/download.js');
    const unused = [first];
    const attempt = async (): Promise<SeekableSource> =>
      makeSeekable(unused.pop() ?? (await openWholeUrl(this.#source, this.#options, this.lane)), context);
    return restartOnChange(attempt, { ...this.#options, signal: this.lane.signal });
  }

  /** Runs `work`, and if it fails, releases everything before the error is thrown. */
  async attempt<T>(work: () => Promise<T>): Promise<T> {
    try {
      return await work();
    } catch (error) {
      const failure = this.lane.fail(error);
      await this.close();
      throw failure;
    }
  }

  /** Reads that are still under way reject. */
  async close(): Promise<void> {
    this.lane.fail(CLOSED);
    // Jobs may be using the source's descriptor.
    await this.lane.close();
    for (const close of this.#closers.splice(0)) await close().catch(ignore);
  }
}
