// The entries of an archive, kept as the bytes of the central directory and a few numbers each. A row or an `Entry` is
// made when one is asked for, so that a million entries put nothing on the heap.

import { tidyName, withoutSlash } from '../base/name-parts.js';
import { FACTS_PER_HEADER, Fact } from '../codec/plain-entries.js';
import { Header } from '../format/headers.js';
import { hasLocalTimeOnly, parseTimes } from '../format/times.js';
import { Entry, type EntryOwner, type ListedEntry } from './entry.js';
import { type Block, HeaderBlocks } from './header-blocks.js';
import { decodeName } from './header-text.js';
import type { Location } from './location.js';
import { NameIndex } from './name-index.js';
import { Namesakes } from './namesakes.js';
import type { ReadContext } from './options.js';
import { plainRows, type Row } from './row.js';

/** Up to this size of directory, all that is made from it is kept: it takes little room, and is needed several times. */
const SMALL_DIRECTORY_BYTES = 4 * 1024 * 1024;
const BEYOND_ASCII = /[^\0-\x7f]/;

/** The real sizes of an entry whose header holds only their low 32 bits. */
export interface Sizes {
  size: number;
  compressedSize: number;
}

export type Positions = Uint32Array | Float64Array;

/** A column for positions up to `most`. Narrow ones take half the room, and V8 reads them without making objects. */
export function positions(length: number, most: number): Positions {
  return most < 2 ** 31 ? new Uint32Array(length) : new Float64Array(length);
}

/** An entry's *place* is that in the central directory, and its *index* is that in the order of reading. */
export class EntryTable {
  readonly count: number;
  /** By place: where the local header stands, and where the entry must end. */
  readonly offsets: Positions;
  readonly limits: Positions;
  readonly isSmall: boolean;
  readonly blocks: HeaderBlocks;
  readonly #bytes: Uint8Array;
  readonly #headerStarts: Positions;
  readonly #owner: EntryOwner;
  readonly #context: ReadContext;
  readonly #byName: NameIndex;
  readonly #headers: (Header | undefined)[];
  /** Undefined while every place is its own index, as in most archives. */
  #order: { placeOf: Uint32Array; indexOf: Uint32Array } | undefined;
  #byComposedName: NameIndex | undefined;
  #namesakes: Namesakes | undefined;
  #realSizes: Map<number, Sizes> | undefined;
  /** By place: a time that stood only in the local header, or NaN. */
  #localTimes: Float64Array | undefined;

  /** `headerStarts` ends with the end of the last header. */
  constructor(
    bytes: Uint8Array,
    headerStarts: Positions,
    count: number,
    location: Location,
    owner: EntryOwner,
    context: ReadContext,
  ) {
    this.count = count;
    this.offsets = positions(count, location.start);
    this.limits = positions(count, location.start);
    this.isSmall = bytes.length <= SMALL_DIRECTORY_BYTES;
    this.#bytes = bytes;
    this.#headerStarts = headerStarts;
    this.#headers = this.isSmall ? new Array(count) : [];
    this.#owner = owner;
    this.#context = context;
    this.#byName = new NameIndex(count, (place) => this.#tidyNameOf(place));
    this.blocks = new HeaderBlocks(this, this.#byName.seed);
  }

  /** The length of the central directory. */
  get directoryBytes(): number {
    return this.#bytes.length;
  }

  /** Whether any name has two contents. */
  get anyDoubled(): boolean {
    return this.#namesakes?.anyDoubled ?? false;
  }

  get isInOrder(): boolean {
    return !this.#order;
  }

  placeOf(index: number): number {
    return this.#order?.placeOf[index] ?? index;
  }

  indexOf(place: number): number {
    return this.#order ? (this.#order.indexOf[place] as number) : place;
  }

  /** Sets the order of reading. */
  reorder(places: Uint32Array): void {
    const indexOf = new Uint32Array(places.length);
    for (let index = 0; index < places.length; index++) indexOf[places[index] as number] = index;
    this.#order = { placeOf: places, indexOf };
    this.blocks.forgetRows();
  }

  headerBytes(place: number, count = 1): Uint8Array {
    return this.#bytes.subarray(this.#headerStarts[place], this.#headerStarts[place + count]);
  }

  header(place: number): Header {
    const header = this.#headers[place] ?? new Header('central', this.#bytes, this.#headerStarts[place] as number);
    if (this.isSmall) this.#headers[place] = header;
    return header;
  }

  compressedSize(place: number): number {
    return (this.#realSizes?.get(place) ?? this.header(place)).compressedSize;
  }

  /** Whether the kernel's figure may not be the real one. */
  get hasCorrectedSizes(): boolean {
    return this.#realSizes !== undefined;
  }

  correctSizes(place: number, { size, compressedSize }: Sizes): void {
    this.#realSizes ??= new Map();
    this.#realSizes.set(place, { size, compressedSize });
    const block = this.blocks.known(place);
    if (block) block.rows = undefined;
  }

  /** A new object each time. */
  entry(place: number): ListedEntry {
    const header = this.header(place);
    const name = decodeName(header, this.#owner);
    const entry = new Entry(this.#owner, header, name, this.offsets[place] as number, this.indexOf(place));
    entry.limit = this.limits[place] as number;
    if (this.#namesakes) entry.standing = this.#namesakes.standingOf(place);
    if (this.#realSizes) Object.assign(entry, this.#realSizes.get(place));
    return entry as ListedEntry;
  }

  /** Undefined unless the entry is plain. */
  plainRow(index: number): Row | undefined {
    // Going through a large directory in another order would have a whole block described for each entry.
    if (this.#order && !this.isSmall) return undefined;
    const place = this.placeOf(index);
    const block = this.blocks.at(place);
    return (block.rows ?? this.#makeRows(block))[place - block.first];
  }

  firstNamed(name: string): number {
    const place = BEYOND_ASCII.test(name) ? -1 : this.#byName.find(name);
    return place < 0 ? -1 : this.indexOf(place);
  }

  /** Takes an exact time from the local header, if the central one has none. */
  noteLocalTime(entry: Entry, local: Header): void {
    if (!hasLocalTimeOnly(local, entry.header)) return;
    this.#localTimes ??= new Float64Array(this.count).fill(Number.NaN);
    this.#localTimes[this.placeOf(entry.index)] = parseTimes(local).modified;
  }

  localTime(place: number): number | undefined {
    const time = this.#localTimes?.[place];
    return Number.isNaN(time) ? undefined : time;
  }

  /** Makes entries findable. Blocks must come in order, and only once the encoding of names is settled. */
  addNames({ first, count, facts }: Block): void {
    const byName = this.#byName;
    for (let place = first, at = 0; place < first + count; place++, at += FACTS_PER_HEADER) {
      const earliest = byName.add(place, facts[at + Fact.nameEnd] ? facts[at + Fact.nameHash] : undefined);
      if (earliest === place) continue;
      this.#namesakes ??= new Namesakes(this.count, this.#context);
      this.#namesakes.add(earliest, this.entry(earliest), place, this.entry(place));
    }
  }

  /** The place that counts for a name, or -1. The exact spelling comes before another Unicode normal form. */
  find(name: string): number {
    const tidy = tidyName(name);
    let place = this.#byName.find(tidy);
    if (place < 0 && BEYOND_ASCII.test(tidy)) place = this.#findComposed(tidy.normalize());
    return place < 0 ? place : (this.#namesakes?.placeThatCounts(place) ?? place);
  }

  #makeRows(block: Block): (Row | undefined)[] {
    const { first } = block;
    const from = <Column extends Positions>(column: Column) => (first ? column.subarray(first) : column);
    const rows = plainRows(block, {
      owner: this.#owner,
      headers: this.#bytes,
      headerStarts: from(this.#headerStarts),
      offsets: from(this.offsets),
      limits: from(this.limits),
      indexes: this.#order ? from(this.#order.indexOf) : first,
    });
    for (let place = first; place < first + block.count && (this.#namesakes || this.#realSizes); place++) {
      if (this.#namesakes?.needsSettling(place) || this.#realSizes?.has(place)) rows[place - first] = undefined;
    }
    block.rows = rows;
    return rows;
  }

  #findComposed(composed: string): number {
    if (!this.#byComposedName) {
      const composedNameOf = (place: number): string => this.#tidyNameOf(place).normalize();
      this.#byComposedName = new NameIndex(this.count, composedNameOf);
      for (let place = 0; place < this.count; place++) this.#byComposedName.add(place);
    }
    return this.#byComposedName.find(composed);
  }

  #tidyNameOf(place: number): string {
    const plain = this.blocks.knownName(place);
    if (plain) return withoutSlash(plain);
    return tidyName(decodeName(this.header(place), this.#owner).text);
  }
}
