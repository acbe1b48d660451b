// One archive being read: its lane and source, and their release.

import { createSpillStore, heapLimit } from '#platform';
import { cannotCombine } from '../engine/base/arguments.js';
import { ZipError } from '../engine/base/errors.js';
import { readRange } from '../engine/io/random-access.js';
import { withGrowingReadCache, withReadCache } from '../engine/io/read-cache.js';
import { ignore } from '../engine/io/waiting.js';
import type { Lane } from '../engine/pool/lane.js';
import { ForwardArchive } from '../engine/read/forward-archive.js';
import type { ArchiveSource } from '../engine/read/location.js';
import type { EncodingFindings, EncodingGuess } from '../engine/read/name-encoding.js';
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
  salvages,
  type ZipSource,
} from './archive-source.js';
import type { LostEntry, SalvageOptions } from './losses.js';
import type { Selection } from './selection.js';

/** What reading has shown about an archive as a whole. */
export interface ReadFindings extends EncodingFindings {
  /** What `salvage` could not recover, or may not have. It is empty if nothing is missing. */
  lost: LostEntry[];
}

type Options = ReadOptions & ContextOptions & SalvageOptions;

/** Made once, since capturing a stack for it would take longer than opening a small archive. */
const CLOSED = new ZipError('INVALID_STATE', 'The archive is closed. Read its entries before closing it.');

export class OpenedArchive {
  readonly lane: Lane;
  /** Known once the archive is open. */
  lost: LostEntry[] = [];
  #context: ReadContext | undefined;
  readonly #opening: Promise<SeekableSource | StreamSource>;
  readonly #closers: (() => Promise<void>)[] = [];
  readonly #source: ZipSource;
  readonly #options: Options;

  /** A stream is watched from now on. */
  constructor(source: ZipSource, options: Options, open = openArchiveSource) {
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
    const context = await this.#createContext();
    if (salvages(this.#options)) return { archive: await this.#openSalvaged(context), context };
    const source = this.#needsDirectoryFirst(context) ? await this.#seekableSource(context) : await this.#opening;
    if ('channel' in source) return { archive: await SeekingArchive.open(source, context), context };
    return { archive: this.#forward(source.chunks, context), context };
  }

  /** Forward, whatever the source allows. */
  async openForward(): Promise<ForwardArchive> {
    const context = await this.#createContext();
    const source = this.#needsDirectoryFirst(context) ? await this.#seekableSource(context) : await this.#opening;
    if ('chunks' in source) return this.#forward(source.chunks, context);
    if (this.#needsDirectoryFirst(context)) await SeekingArchive.open(source, context);
    return this.#forward(readRange(source.channel, 0, await source.channel.size()), context);
  }

  /** `inOrder` suits a caller that will read most entries, one after another. */
  async openSeeking(inOrder = false): Promise<SeekingArchive> {
    const context = await this.#createContext();
    if (salvages(this.#options)) return this.#openSalvaged(context);
    const source = await this.#seekableSource(context);
    const cache = inOrder ? withReadCache : source.channel.readRange && withGrowingReadCache;
    return SeekingArchive.open(
      cache && !source.bytes ? { ...source, channel: cache(source.channel) } : source,
      context,
    );
  }

  /** What `encoding: 'auto'` has chosen. */
  get encoding(): EncodingGuess | undefined {
    return this.#context?.encoding.choice;
  }

  /** Leaves out the lost entries that were not asked for. A glob that matches only what is lost is then no mistake. */
  narrowLost(selection: Selection): void {
    const isOpenEnded = ({ code, entry }: LostEntry): boolean => entry === undefined || code === 'TRUNCATED';
    this.lost = this.lost.filter((item) => isOpenEnded(item) || selection.has(item.entry as string));
    selection.mayMatchNothing ||= this.lost.some(isOpenEnded);
  }

  /** Call it before `close`, once the central directory has been read. */
  async findings(guessedNames: number): Promise<ReadFindings> {
    return { lost: this.lost, ...(await this.#context?.encoding.findings(guessedNames)) };
  }

  async #createContext(): Promise<ReadContext> {
    this.#context = await ReadContext.create(this.#options, this.lane, heapLimit);
    return this.#context;
  }

  /** Names are chosen and handed out as they come, so their encoding must be known. An install can rename at the end. */
  #needsDirectoryFirst({ encoding }: ReadContext): boolean {
    return encoding.isAuto && !this.#options.unambiguous;
  }

  #forward(chunks: AsyncIterable<Uint8Array>, context: ReadContext): ForwardArchive {
    const archive = new ForwardArchive(chunks, context, createSpillStore());
    this.#closers.push(() => archive.close());
    return archive;
  }

  async #openSalvaged(context: ReadContext): Promise<SeekingArchive> {
    if (context.strict) throw cannotCombine('salvage', 'strict', 'a flaw is either put up with or refused');
    const { salvage } = await import('./salvage/salvage.js');
    const damaged = await this.#localSource(context);
    const { channel, report } = await salvage(damaged, context);
    const archive = await SeekingArchive.open({ channel, file: damaged.file }, context);
    this.lost = report();
    return archive;
  }

  /** Salvage reads everything more than once, so a remote archive is fetched first. */
  async #localSource(context: ReadContext): Promise<ArchiveSource> {
    const source = await this.#seekableSource(context);
    const { channel } = source;
    if (!channel.readRange) return source;
    const chunks = channel.readRange(0, await channel.size());
    return this.#owned(await makeSeekable({ chunks, close: async () => {} }, context));
  }

  #owned(source: SeekableSource): SeekableSource {
    this.#closers.push(() => source.close());
    return source;
  }

  async #seekableSource(context: ReadContext): Promise<SeekableSource> {
    return this.#owned(await this.#setAside(context));
  }

  /** Nothing of a download is used before it is whole, so one that breaks or changes can start again. */
  async #setAside(context: ReadContext): Promise<SeekableSource> {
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
