// The data of the entry that a forward reader is at: it can be read once, and is skipped if it is not.

import { concat } from '../base/bytes.js';
import { entryError } from '../base/errors.js';
import { Flag, Method } from '../format/constants.js';
import type { Totals } from '../format/data-descriptor.js';
import { reportDescriptor, sameTotals } from './agreement.js';
import type { ByteReader } from './byte-reader.js';
import { ContentCheck } from './content-checks.js';
import { decode, decodeUnchecked } from './decode.js';
import type { Entry } from './entry.js';
import { codingOf } from './entry-coding.js';
import { checkFolder, FOLDER_DATA_BYTES, isHollow } from './folder-entries.js';
import type { ReadContext } from './options.js';
import { SizeMeter } from './size-meter.js';
import {
  type DataPart,
  inflateToEnd,
  type LookUp,
  noDescriptor,
  type SetAside,
  scanToEnd,
  takeTotals,
} from './unsized-data.js';

export function alreadyPassed(entry: Entry): Error {
  const problem = 'has passed. In a stream, read each entry once, and before asking for the next.';
  return entryError('INVALID_STATE', entry.name, problem);
}

export class PassingEntry {
  /** Whether the rest of the stream had to be set aside, so that no entry follows. */
  wasLast = false;
  readonly #parts: AsyncGenerator<DataPart>;
  readonly #inflatesItself: boolean;
  /** Undefined if a doubtful descriptor is to be refused. */
  readonly #lookUp: LookUp | undefined;
  #folderData: Uint8Array = new Uint8Array(0);
  #passed = false;
  /** Kept for `pass`, because a caller may catch the error of a read and go on to the next entry. */
  #failure: { error: unknown } | undefined;
  readonly #reader: ByteReader;
  readonly #entry: Entry;
  readonly #context: ReadContext;

  /** `reader` stands at the entry's data. */
  constructor(reader: ByteReader, entry: Entry, context: ReadContext, setAsideRest: () => Promise<SetAside>) {
    this.#reader = reader;
    this.#entry = entry;
    this.#context = context;
    this.#lookUp = context.unambiguous ? undefined : () => this.#findIn(setAsideRest());
    const { flags, method } = entry.header;
    const clear = !(flags & Flag.encrypted);
    const { compressedSize } = entry;
    this.#inflatesItself =
      compressedSize === undefined && clear && (method === Method.deflate || method === Method.deflate64);
    if (compressedSize !== undefined) this.#parts = sized(reader.until(reader.position + compressedSize, entry.name));
    else if (this.#inflatesItself) this.#parts = inflateToEnd(reader, entry, context, this.#lookUp);
    else this.#parts = scanToEnd(reader, entry, clear && method === Method.store, context, this.#lookUp);
  }

  async *packed(): AsyncGenerator<Uint8Array> {
    for (let part = await this.#next(); part; part = await this.#next()) yield* part.packed;
  }

  async *content(): AsyncGenerator<Uint8Array> {
    const entry = this.#entry;
    this.#reader.joinsChunks = !this.#inflatesItself;
    yield* entry.size === undefined ? this.#unsizedContent() : decode(entry, this.packed(), this.#context);
    checkFolder(entry, this.#folderData, this.#context);
  }

  /** Moves the reader past what is left of the entry. */
  async pass(): Promise<void> {
    this.#passed = true;
    while (!(await this.#parts.next()).done) await this.#context.lane.yieldIfDue();
    this.#reader.joinsChunks = false;
    if (this.#failure) throw this.#failure.error;
  }

  async #next(): Promise<DataPart | undefined> {
    if (this.#passed) throw alreadyPassed(this.#entry);
    try {
      const part: DataPart | undefined = (await this.#parts.next()).value;
      if (part && this.#entry.type === 'directory' && this.#folderData.length < FOLDER_DATA_BYTES)
        this.#folderData = concat([this.#folderData, ...part.packed]);
      return part;
    } catch (error) {
      this.#failure = { error };
      throw error;
    }
  }

  async *#inflated(): AsyncGenerator<Uint8Array> {
    for (let part = await this.#next(); part; part = await this.#next()) yield* part.content ?? [];
  }

  /** The entry learns its totals only at the end. */
  async *#unsizedContent(): AsyncGenerator<Uint8Array> {
    const entry = this.#entry;
    const context = this.#context;
    const check = new ContentCheck(codingOf(entry));
    const start = this.#reader.position;
    const content = this.#inflatesItself ? this.#inflated() : decodeUnchecked(entry, this.packed(), context);
    for await (const piece of content) {
      check.add(piece);
      if (!this.#inflatesItself) context.charge(piece.length, entry.name);
      if (piece.length > 0) yield piece;
      await context.lane.yieldIfDue();
    }
    check.coding = new SizeMeter(entry, context).coding;
    if (!check.isWhole) {
      // Either the data is damaged or its descriptor is, and only the directory tells which.
      const hadDescriptor = this.#reader.position > start + (entry.compressedSize as number);
      const found = await this.#lookUp?.().catch(() => undefined);
      if (found && found.listed.compressedSize === entry.compressedSize && !sameTotals(found.listed, entry as Totals)) {
        if (hadDescriptor) reportDescriptor(entry, 'wrong', context);
        takeTotals(entry, found.listed);
        check.coding = codingOf(entry);
      }
    }
    if (!isHollow(entry)) check.finish();
  }

  async #findIn(settingAside: Promise<SetAside>): ReturnType<LookUp> {
    this.wasLast = true;
    const { rest, start } = await settingAside;
    const { table } = rest;
    const { index, offset } = this.#entry;
    // Listed entries that were held back as indexes stand before it, and are not numbered yet.
    for (let next = index; next < table.count; next++) {
      const place = table.placeOf(next);
      if (table.offsets[place] === offset) return { rest, start, listed: table.entry(place) };
    }
    throw noDescriptor(this.#entry);
  }
}

async function* sized(pieces: AsyncIterable<Uint8Array>): AsyncGenerator<DataPart> {
  for await (const piece of pieces) yield { packed: [piece] };
}
