// The entries of an archive, kept as the bytes of the central directory and a few numbers each. A row or an `Entry` is
// made when one is asked for, so that a million entries put nothing on the heap.

import { tidyName } from '../base/name-parts.js';
import {
  type DescribedHeaders,
  describeHeaders,
  FACTS_PER_HEADER,
  Fact,
  MOST_DESCRIBED_HEADERS,
} from '../codec/plain-entries.js';
import { Header } from '../format/headers.js';
import { hasLocalTimeOnly, parseTimes } from '../format/times.js';
import { Entry, type EntryOwner, type ListedEntry } from './entry.js';
import { decodeName } from './header-text.js';
import { NameIndex } from './name-index.js';
import { Namesakes } from './namesakes.js';
import type { ReadContext } from './options.js';
import { plainRow, type Row } from './row.js';

/** Up to this size of directory, all that is made from it is kept: it takes little room, and is needed several times. */
const SMALL_DIRECTORY_BYTES = 4 * 1024 * 1024;

/** The real sizes of an entry whose header holds only their low 32 bits. */
export interface Sizes {
  size: number;
  compressedSize: number;
}

/** An entry's *place* is that in the central directory, and its *index* is that in the order of reading. */
export class EntryTable {
  readonly count: number;
  /** By place: where the local header stands, and where the entry must end. */
  readonly offsets: Float64Array;
  readonly limits: Float64Array;
  readonly isSmall: boolean;
  readonly #bytes: Uint8Array;
  readonly #headerStarts: Float64Array;
  readonly #owner: EntryOwner;
  readonly #context: ReadContext;
  readonly #byName: NameIndex;
  readonly #headers: (Header | undefined)[];
  /** By block of places. Of a large directory, only the latest block is kept. */
  readonly #described = new Map<number, DescribedHeaders>();
  /** Undefined while every place is its own index, as in most archives. */
  #order: { placeOf: Uint32Array; indexOf: Uint32Array } | undefined;
  #byComposedName: NameIndex | undefined;
  #namesakes: Namesakes | undefined;
  #realSizes: Map<number, Sizes> | undefined;
  /** By place: a time that stood only in the local header, or NaN. */
  #localTimes: Float64Array | undefined;

  /** `headerStarts` ends with the end of the last header. */
  constructor(bytes: Uint8Array, headerStarts: Float64Array, count: number, owner: EntryOwner, context: ReadContext) {
    this.count = count;
    this.offsets = new Float64Array(count);
    this.limits = new Float64Array(count);
    this.isSmall = bytes.length <= SMALL_DIRECTORY_BYTES;
    this.#bytes = bytes;
    this.#headerStarts = headerStarts;
    this.#headers = this.isSmall ? new Array(count) : [];
    this.#owner = owner;
    this.#context = context;
    this.#byName = new NameIndex(count, (place) => this.#tidyNameOf(place));
  }

  /** The length of the central directory. */
  get directoryBytes(): number {
    return this.#bytes.length;
  }

  /** Whether any name has two contents. */
  get anyDoubled(): boolean {
    return this.#namesakes?.anyDoubled ?? false;
  }

  placeOf(index: number): number {
    return this.#order ? (this.#order.placeOf[index] as number) : index;
  }

  indexOf(place: number): number {
    return this.#order ? (this.#order.indexOf[place] as number) : place;
  }

  /** Sets the order of reading. */
  reorder(places: Uint32Array): void {
    const indexOf = new Uint32Array(places.length);
    for (let index = 0; index < places.length; index++) indexOf[places[index] as number] = index;
    this.#order = { placeOf: places, indexOf };
  }

  headerBytes(place: number): Uint8Array {
    return this.#bytes.subarray(this.#headerStarts[place], this.#headerStarts[place + 1]);
  }

  header(place: number): Header {
    const header = this.#headers[place] ?? new Header('central', this.#bytes, this.#headerStarts[place] as number);
    if (this.isSmall) this.#headers[place] = header;
    return header;
  }

  /** What the kernel says of a header that is plain. Undefined for any other. */
  plainFact(place: number, fact: number): number | undefined {
    return this.#fact(place, Fact.isPlain) ? this.#fact(place, fact) : undefined;
  }

  hasPlainName(place: number): boolean {
    return this.#isWorthDescribing && Boolean(this.#fact(place, Fact.nameEnd));
  }

  compressedSize(place: number): number {
    const real = this.#realSizes?.get(place)?.compressedSize;
    return real ?? this.plainFact(place, Fact.compressedSize) ?? this.header(place).compressedSize;
  }

  correctSizes(place: number, { size, compressedSize }: Sizes): void {
    this.#realSizes ??= new Map();
    this.#realSizes.set(place, { size, compressedSize });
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
    if (!this.#isWorthDescribing) return undefined;
    const place = this.placeOf(index);
    const described = this.#describe(place);
    const at = (place % MOST_DESCRIBED_HEADERS) * FACTS_PER_HEADER;
    if (!described.facts[at + Fact.isPlain] || this.#realSizes?.has(place)) return undefined;
    if (this.#namesakes && this.#namesakes.standingOf(place) !== 'alone') return undefined;
    return plainRow(described, at, {
      index,
      offset: this.offsets[place] as number,
      limit: this.limits[place] as number,
      headers: this.#bytes,
      headerStart: this.#headerStarts[place] as number,
      headerEnd: this.#headerStarts[place + 1] as number,
      owner: this.#owner,
    });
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

  /** Makes an entry findable. Places must come in rising order, and only once the encoding of names is settled. */
  addName(place: number): void {
    const first = this.#byName.add(
      place,
      this.#fact(place, Fact.nameEnd) ? this.#fact(place, Fact.nameHash) : undefined,
    );
    if (first === place) return;
    this.#namesakes ??= new Namesakes(this.count, this.#context);
    this.#namesakes.add(first, this.entry(first), place, this.entry(place));
  }

  /** The place that counts for a name, or -1. The exact spelling comes before another Unicode normal form. */
  find(name: string): number {
    const tidy = tidyName(name);
    let place = this.#byName.find(tidy);
    if (place < 0 && /[^\0-\x7f]/.test(tidy)) place = this.#findComposed(tidy.normalize());
    return place < 0 ? place : (this.#namesakes?.placeThatCounts(place) ?? place);
  }

  /** Going through a large directory in another order would have a whole block described for each entry. */
  get #isWorthDescribing(): boolean {
    return this.isSmall || !this.#order;
  }

  #fact(place: number, fact: number): number | undefined {
    return this.#describe(place).facts[(place % MOST_DESCRIBED_HEADERS) * FACTS_PER_HEADER + fact];
  }

  /** The block of headers that has this place. */
  #describe(place: number): DescribedHeaders {
    const block = Math.floor(place / MOST_DESCRIBED_HEADERS);
    const known = this.#described.get(block);
    if (known) return known;
    const first = block * MOST_DESCRIBED_HEADERS;
    const end = Math.min(first + MOST_DESCRIBED_HEADERS, this.count);
    const headers = this.#bytes.subarray(this.#headerStarts[first], this.#headerStarts[end]);
    const described = describeHeaders(headers, end - first, this.#byName.seed);
    if (!this.isSmall) this.#described.clear();
    this.#described.set(block, described);
    return described;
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
    return tidyName(decodeName(this.header(place), this.#owner).text);
  }
}
