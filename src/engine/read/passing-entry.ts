// The data of the entry that a forward reader is at: it can be read once, and is skipped if it is not.

import { entryError } from '../base/errors.js';
import { Flag, Method } from '../format/constants.js';
import type { ByteReader } from './byte-reader.js';
import { checked, decode } from './decode.js';
import type { Entry } from './entry.js';
import type { ReadContext } from './options.js';
import { inflateToEnd, type Stretch, scanToEnd } from './unsized-data.js';

export function alreadyPassed(entry: Entry): Error {
  const problem = 'has passed. In a stream, read each entry once, and before asking for the next.';
  return entryError('INVALID_STATE', entry.name, problem);
}

export class PassingEntry {
  readonly #stretches: AsyncGenerator<Stretch>;
  readonly #inflatesItself: boolean;
  #passed = false;
  /** Kept for `pass`, because a caller may catch the error of a read and go on to the next entry. */
  #failure: { error: unknown } | undefined;
  readonly #reader: ByteReader;
  readonly #entry: Entry;
  readonly #context: ReadContext;

  /** `reader` stands at the entry's data. */
  constructor(reader: ByteReader, entry: Entry, context: ReadContext) {
    this.#reader = reader;
    this.#entry = entry;
    this.#context = context;
    const { flags, method } = entry.header;
    const clear = !(flags & Flag.encrypted);
    const { compressedSize } = entry;
    this.#inflatesItself =
      compressedSize === undefined && clear && (method === Method.deflate || method === Method.deflate64);
    reader.joinsChunks = this.#inflatesItself;
    if (compressedSize !== undefined)
      this.#stretches = sized(reader.until(reader.position + compressedSize, entry.name));
    else if (this.#inflatesItself) this.#stretches = inflateToEnd(reader, entry, context);
    else this.#stretches = scanToEnd(reader, entry, clear && method === Method.store, context);
  }

  async *packed(): AsyncGenerator<Uint8Array> {
    for (let stretch = await this.#next(); stretch; stretch = await this.#next()) yield stretch.packed;
  }

  content(): AsyncGenerator<Uint8Array> {
    const entry = this.#entry;
    const context = this.#context;
    this.#reader.joinsChunks = true;
    if (this.#inflatesItself) return checked(entry, this.#inflated(), context);
    const content = decode(entry, this.packed(), context);
    return entry.size === undefined ? this.#metered(content) : content;
  }

  /** Moves the reader past what is left of the entry. */
  async pass(): Promise<void> {
    this.#passed = true;
    while (!(await this.#stretches.next()).done) await this.#context.lane.yieldIfDue();
    this.#reader.joinsChunks = false;
    if (this.#failure) throw this.#failure.error;
  }

  async #next(): Promise<Stretch | undefined> {
    if (this.#passed) throw alreadyPassed(this.#entry);
    try {
      return (await this.#stretches.next()).value;
    } catch (error) {
      this.#failure = { error };
      throw error;
    }
  }

  async *#inflated(): AsyncGenerator<Uint8Array> {
    for (let stretch = await this.#next(); stretch; stretch = await this.#next()) yield* stretch.content ?? [];
  }

  async *#metered(content: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
    for await (const piece of content) {
      this.#context.charge(piece.length, this.#entry.name);
      yield piece;
    }
  }
}

async function* sized(pieces: AsyncIterable<Uint8Array>): AsyncGenerator<Stretch> {
  for await (const packed of pieces) yield { packed };
}
