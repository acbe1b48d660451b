// The one place where the writer is wired up: options become settings, inputs become entries, and both meet a sink.
// `ZipSession` gives it a destination, and `ResponseWriter` the body of a response.

import { environment, streamFile, toPath } from '#platform';
import type { Edit } from '../edit/edit.js';
import { CHUNK_BYTES } from '../engine/codec/deflate.js';
import type { ByteSource } from '../engine/io/source.js';
import { isLiveStream, openSource } from '../engine/io/source.js';
import type { Lane } from '../engine/pool/lane.js';
import { ArchiveWriter } from '../engine/write/archive-writer.js';
import type { NewEntry } from '../engine/write/new-entry.js';
import type { ArchiveSink } from '../engine/write/output.js';
import { resolveSettings, type Settings } from '../engine/write/settings.js';
import { isPath } from '../platform/paths.js';
import type { InputQueue } from './input-queue.js';
import { InputResolver } from './input-resolver.js';
import { hasPriorities, type ZipOptions } from './options.js';
import { withFixedLengths, withLoadedFile } from './passing-files.js';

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

  private constructor(options: ZipOptions, lane: Lane, settings: Settings, inputs: InputResolver, edit?: Edit) {
    this.settings = settings;
    this.inputs = inputs;
    this.lane = lane;
    this.#options = options;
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
      const settings = await resolveSettings(options, environment(), edit?.outerParts?.comment);
      return new NewArchive(options, lane, settings, await InputResolver.create(options, lane, settings.charset), edit);
    } catch (error) {
      await edit?.close();
      throw error;
    }
  }

  /** The same archive with other settings, such as a dry run needs. */
  withSettings(changes: Partial<Settings>): NewArchive {
    return new NewArchive(this.#options, this.lane, { ...this.settings, ...changes }, this.inputs, this.edit);
  }

  writerFor(sink: ArchiveSink): ArchiveWriter {
    return new ArchiveWriter(sink, this.settings, this.lane);
  }

  async addPreamble(writer: ArchiveWriter): Promise<void> {
    const preamble = this.#options.preamble ?? this.edit?.outerParts?.preamble;
    if (preamble === undefined) return;
    await writer.addPreamble(() => (isPath(preamble) ? streamFile(toPath('preamble', preamble)) : preamble));
  }

  /** The entries of the inputs, once the faults that can be seen in advance are ruled out. */
  async entriesOf(queue: InputQueue): Promise<AsyncGenerator<NewEntry[]>> {
    if (queue.listed) await this.inputs.precheck(queue.listed);
    this.inputs.announce(queue);
    return this.inputs.read(queue);
  }

  /** Adds all entries, in the order that an edit or a package gives them. `lazy` says that they come from an iterator. */
  async addAll(writer: ArchiveWriter, groups: AsyncIterable<NewEntry[]>, lazy: boolean): Promise<void> {
    const options = this.#options;
    // An edit and a package take all inputs before they read any.
    const gathered = lazy ? withFixedLengths(groups, Infinity) : groups;
    if (this.edit) await this.edit.write(writer, gathered, lazy);
    else if (options.signKey !== undefined || hasPriorities(options)) {
      await (await import('../signing/write-package.js')).writePackage(writer, gathered, lazy, options);
    } else {
      for await (const entries of groups) {
        await writer.add(
          lazy && entries.length === 1 ? entries.map((entry) => withLoadedFile(entry, CHUNK_BYTES - 1)) : entries,
        );
      }
    }
    this.inputs.checkIncludesMatched();
  }

  /** Releases the archives that it was made from. */
  async close(): Promise<void> {
    await this.edit?.close();
  }
}
