// The one place where the writer is wired up: options become settings, inputs become entries, and both meet a sink.
// `ZipSession` gives it a destination, and `ResponseWriter` the body of a response.

import { createSpillStore, environment, streamFile, toPath } from '#platform';
import type { Edit } from '../edit/edit.js';
import { type ByteSource, isLiveStream, openSource } from '../engine/io/source.js';
import type { Lane } from '../engine/pool/lane.js';
import { ENTRIES_PER_STEP } from '../engine/read/steps.js';
import { ArchiveWriter } from '../engine/write/archive-writer.js';
import { keepOnePerName } from '../engine/write/entry-names.js';
import type { NewEntry } from '../engine/write/new-entry.js';
import type { ArchiveSink } from '../engine/write/output.js';
import { resolveSettings, type Settings } from '../engine/write/settings.js';
import { isPath } from '../platform/paths.js';
import type { InputQueue } from './input-queue.js';
import { InputResolver } from './input-resolver.js';
import { hasPriorities, type ZipOptions } from './options.js';
import { keptForLater, StreamSpill, writtenAtOnce } from './passing-files.js';

/** Opens the archives that a new one is made from. */
export type OpenEdit = (lane: Lane) => Promise<Edit>;

/** Takes charge of the streams among the options at once: they may fail while the destination is still being opened. */
export function watchStreams<Options extends ZipOptions>(options: Options, lane: Lane): Options {
  const { preamble, base } = options;
  if (preamble === undefined && base === undefined) return options;
  return {
    ...options,
    preamble: preamble === undefined || isPath(preamble) ? preamble : openSource(preamble, lane.signal),
    base: isLiveStream(base) ? openSource(base as ByteSource, lane.signal) : base,
  };
}

export class NewArchive {
  readonly settings: Settings;
  readonly inputs: InputResolver;
  readonly lane: Lane;
  readonly edit: Edit | undefined;
  readonly #options: ZipOptions;
  readonly #spill: StreamSpill;
  #writer: ArchiveWriter | undefined;

  private constructor(options: ZipOptions, lane: Lane, settings: Settings, inputs: InputResolver, edit?: Edit) {
    this.settings = settings;
    this.inputs = inputs;
    this.lane = lane;
    this.#options = options;
    this.#spill = new StreamSpill(lane);
    this.edit = edit;
  }

  /** Checks the options, and opens any archive to start from. Always `close` the result. */
  static async prepare(options: ZipOptions, lane: Lane, openEdit?: OpenEdit): Promise<NewArchive> {
    const { base } = options;
    const edit =
      base === undefined
        ? await openEdit?.(lane)
        : await (await import('../edit/update.js')).openBase(base, options, lane);
    try {
      const encoding = edit && options.encoding === 'auto' ? edit.sources.encoding?.name : options.encoding;
      const settings = await resolveSettings({ ...options, encoding }, environment(), edit?.outerParts?.comment);
      return new NewArchive(options, lane, settings, await InputResolver.create(options, lane, settings.charset), edit);
    } catch (error) {
      await edit?.sources.close();
      throw error;
    }
  }

  /** The same archive with other settings, such as a dry run needs. */
  withSettings(changes: Partial<Settings>): NewArchive {
    return new NewArchive(this.#options, this.lane, { ...this.settings, ...changes }, this.inputs, this.edit);
  }

  writerFor(sink: ArchiveSink): ArchiveWriter {
    return new ArchiveWriter(sink, this.settings, this.lane, {
      onSkip: (file) => this.inputs.skipped.push(file),
      createSpillStore,
    });
  }

  async addPreamble(writer: ArchiveWriter): Promise<void> {
    const preamble = this.#options.preamble ?? this.edit?.outerParts?.preamble;
    if (preamble === undefined) return;
    await writer.addPreamble(() => (isPath(preamble) ? streamFile(toPath('preamble', preamble)) : preamble));
  }

  /**
   * The entries of the inputs, once the faults that can be seen in advance are ruled out. `waits` says that the caller
   * will take them all before it writes any, as an edit and a package do.
   */
  async entriesOf(queue: InputQueue, waits = false): Promise<AsyncGenerator<NewEntry[]>> {
    const { inputs, lane, edit } = this;
    if (queue.listed) await inputs.precheck(queue.listed);
    inputs.announce(queue);
    const settles = edit !== undefined || (queue.listed !== undefined && this.settings.duplicates === 'last');
    const isPackage = this.#isPackage;
    const safeguard =
      waits || settles || isPackage
        ? keptForLater(this.#spill, lane, ({ isDeferred }) => isPackage || (settles && !isDeferred))
        : writtenAtOnce(() => this.#writer as ArchiveWriter);
    const groups = inputs.read(queue, safeguard);
    return settles ? this.#withoutRepeats(groups) : groups;
  }

  /** Adds all entries, in the order that an edit or a package gives them. */
  async addAll(writer: ArchiveWriter, groups: AsyncIterable<NewEntry[]>): Promise<void> {
    this.#writer = writer;
    if (this.edit) await this.edit.write(writer, groups);
    else if (this.#isPackage) {
      const { writePackage } = await import('../signing/write-package.js');
      await writePackage(writer, groups, (entry) => this.#spill.setAside(entry), this.#options);
    } else for await (const entries of groups) await writer.add(entries);
    this.inputs.checkIncludesMatched();
  }

  get #isPackage(): boolean {
    return this.#options.signKey !== undefined || hasPriorities(this.#options);
  }

  async *#withoutRepeats(groups: AsyncIterable<NewEntry[]>): AsyncGenerator<NewEntry[]> {
    const kept = new Map<string, NewEntry>();
    for await (const group of groups) keepOnePerName(kept, group, this.settings.duplicates, this.lane.warnings);
    const entries = [...kept.values()];
    for (let start = 0; start < entries.length; start += ENTRIES_PER_STEP) {
      yield entries.slice(start, start + ENTRIES_PER_STEP);
      await this.lane.yieldIfDue();
    }
  }

  /** Releases the archives that it was made from, and what was set aside. */
  async close(): Promise<void> {
    await this.#spill.close();
    await this.edit?.sources.close();
  }
}
