// The one writer: takes entries in order, and sends each down the path that suits its content.

import { copyOf } from '../base/bytes.js';
import { tidyName } from '../base/name-parts.js';
import { CHUNK_BYTES } from '../codec/deflate.js';
import { type EntryRecord, exceeds32Bits } from '../format/layout.js';
import { duplicateName, NameRegister } from '../format/names.js';
import { lookAhead } from '../io/look-ahead.js';
import type { ByteSource } from '../io/source.js';
import type { Lane } from '../pool/lane.js';
import { Assembly } from './assembly.js';
import { lengthOf, type Rereadable } from './chunks.js';
import { describeEntry } from './entry-record.js';
import { LargeEntry } from './large-entry.js';
import { type NewEntry, type StreamContent, sizeOf } from './new-entry.js';
import type { ArchiveSink } from './output.js';
import { packingOf } from './packing.js';
import { addRawEntry } from './raw-entry.js';
import type { Settings } from './settings.js';
import { SmallEntries } from './small-entries.js';
import { LOOKAHEAD_BYTES, readSource } from './stream-content.js';
import { sizeNeedsZip64 } from './zip64-error.js';

/** Calls must not overlap, except for `flush` and `check`. After an error the lane must be stopped. */
export class ArchiveWriter {
  readonly assembly: Assembly;
  /** Set for a download whose client waits: the next stream's header leaves with its first piece. */
  hurry = false;
  readonly #small: SmallEntries;
  readonly #names = new NameRegister();

  constructor(sink: ArchiveSink, settings: Settings, lane: Lane) {
    this.assembly = new Assembly(sink, settings, lane);
    this.#small = new SmallEntries(this.assembly);
  }

  async addPreamble(source: () => ByteSource | Promise<ByteSource>): Promise<void> {
    const { assembly } = this;
    for await (const piece of readSource(assembly.lane, undefined, source)) {
      assembly.push(piece.length, copyOf(piece), (bytes) => assembly.output.give(bytes));
      await assembly.lane.waitForRoom();
    }
  }

  /** Resolves once the entries are queued and their streams are read. Jobs may still be reading their files. */
  async add(entries: Iterable<NewEntry>): Promise<void> {
    for (const entry of entries) {
      // Most entries are small files, and awaiting nothing for each would cost as much as queueing them.
      const room = this.assembly.lane.waitForRoom();
      if (room) await room;
      const queued = this.#addOne(entry);
      if (queued) await queued;
      this.hurry = false;
    }
  }

  /** Throws the error that adding the entry is sure to meet, without adding it. */
  check(entry: NewEntry): void {
    const { settings } = this.assembly;
    describeEntry(entry, settings);
    this.#isNew(entry, 'check');
    if (settings.zip64 === 'never' && exceeds32Bits(sizeOf(entry) ?? 0)) throw sizeNeedsZip64(entry.name, 'never');
  }

  /** Resolves once no job is left that reads a file. */
  async filesRead(): Promise<void> {
    this.#small.flush();
    await this.assembly.lane.guard(this.assembly.lane.settle());
  }

  flush(): Promise<void> {
    this.#small.flush();
    return this.assembly.written();
  }

  finish(): Promise<void> {
    const { assembly } = this;
    this.#small.flush();
    assembly.push(0, undefined, () => {
      assembly.totalBytes = assembly.bytesIn;
      return assembly.directory.write();
    });
    return assembly.written();
  }

  #addOne(entry: NewEntry): Promise<void> | undefined {
    const { assembly } = this;
    const { content } = entry;
    assembly.currentEntry ??= entry.name;
    const record = describeEntry(entry, assembly.settings);
    if (!this.#isNew(entry, 'claim')) return undefined;
    if (content.kind === 'stream') return this.#addStream(entry, record, content);
    if (content.kind !== 'raw') return this.#addContent(entry, record, content);
    this.#small.flush();
    return addRawEntry(assembly, record, content);
  }

  /** A folder may come twice, as when two trees are laid over each other, and is written once. */
  #isNew({ name, type }: NewEntry, how: 'claim' | 'check'): boolean {
    if (this.#names[how](tidyName(name), type === 'directory', name) === 'new') return true;
    if (type === 'directory') return false;
    throw duplicateName(name);
  }

  #addContent(entry: NewEntry, record: EntryRecord, content: Rereadable): Promise<void> | undefined {
    if (lengthOf(content) >= CHUNK_BYTES) return this.#largeEntry(entry, record).addContent(content);
    this.#small.add(record, entry.details, content, packingOf(entry, this.assembly.settings));
    return undefined;
  }

  async #addStream(entry: NewEntry, record: EntryRecord, content: StreamContent): Promise<void> {
    const { size = 0, crc32 } = entry.details;
    const { method } = packingOf(entry, this.assembly.settings);
    const headerIsKnown = method === 'store' && crc32 !== undefined && size > 0;
    const limit = this.hurry || headerIsKnown || size > LOOKAHEAD_BYTES ? 0 : LOOKAHEAD_BYTES;
    const start = await lookAhead(readSource(this.assembly.lane, entry.name, content.open), limit);
    if (start instanceof Uint8Array) await this.#addContent(entry, record, { kind: 'bytes', bytes: start });
    else await this.#largeEntry(entry, record).addStream(start);
  }

  #largeEntry(entry: NewEntry, record: EntryRecord): LargeEntry {
    this.#small.flush();
    return new LargeEntry(this.assembly, record, entry.details, packingOf(entry, this.assembly.settings));
  }
}
