// The entries of an archive, kept as the bytes of the central directory and a few numbers each. An `Entry` object is
// made when one is asked for, so that a million entries put nothing on the heap.

import { tidyName } from '../base/name-parts.js';
import { ExtraId } from '../format/extra-fields.js';
import { Header } from '../format/headers.js';
import { hasLocalTimeOnly, parseTimes } from '../format/times.js';
import { Entry, type EntryOwner, type ListedEntry } from './entry.js';
import { decodeName } from './header-text.js';
import { NameIndex } from './name-index.js';
import { Namesakes } from './namesakes.js';
import type { ReadContext } from './options.js';

/** The numbers of one row: where its central header starts, where its local header stands, and where it must end. */
type Column = 'header' | 'offset' | 'limit';
const COLUMNS = 3;

/** Comparisons, because V8 folds these away, and not a look-up in an object. */
function placeOf(column: Column): number {
  if (column === 'header') return 0;
  return column === 'offset' ? 1 : 2;
}

/** Up to this size of directory, parsed headers and entries are kept: they take little room, and are needed several times. */
const SMALL_DIRECTORY_BYTES = 4 * 1024 * 1024;

/** The real sizes of an entry whose header holds only their low 32 bits. */
export interface Sizes {
  size: number;
  compressedSize: number;
}

/** A *row* is an entry's place in the central directory, and its *index* is its place in the order of reading. */
export class EntryTable {
  readonly #bytes: Uint8Array;
  readonly #numbers: Float64Array;
  readonly #owner: EntryOwner;
  readonly #context: ReadContext;
  readonly #byName: NameIndex;
  readonly #headers: (Header | undefined)[] | undefined;
  /** Undefined while every row is its own index, as in most archives. */
  #order: { rowOf: Uint32Array; indexOf: Uint32Array } | undefined;
  #byComposedName: NameIndex | undefined;
  #namesakes: Namesakes | undefined;
  #realSizes: Map<number, Sizes> | undefined;
  /** By row: a time that stood only in the local header, or NaN. */
  #localTimes: Float64Array | undefined;

  constructor(
    readonly count: number,
    bytes: Uint8Array,
    owner: EntryOwner,
    context: ReadContext,
  ) {
    this.#bytes = bytes;
    this.#numbers = new Float64Array(COLUMNS * count);
    this.#owner = owner;
    this.#context = context;
    this.#byName = new NameIndex(count, (row) => this.#tidyNameOf(row));
    this.#headers = this.isSmall ? new Array(count) : undefined;
  }

  get isSmall(): boolean {
    return this.#bytes.length <= SMALL_DIRECTORY_BYTES;
  }

  /** The length of the central directory. */
  get directoryBytes(): number {
    return this.#bytes.length;
  }

  /** Whether any name has two contents. */
  get anyDoubled(): boolean {
    return this.#namesakes?.anyDoubled ?? false;
  }

  get(row: number, column: Column): number {
    return this.#numbers[COLUMNS * row + placeOf(column)] as number;
  }

  set(row: number, column: Column, value: number): void {
    this.#numbers[COLUMNS * row + placeOf(column)] = value;
  }

  rowOf(index: number): number {
    return this.#order ? (this.#order.rowOf[index] as number) : index;
  }

  indexOf(row: number): number {
    return this.#order ? (this.#order.indexOf[row] as number) : row;
  }

  /** Sets the order of reading. */
  reorder(rows: Uint32Array): void {
    const indexOf = new Uint32Array(rows.length);
    for (let index = 0; index < rows.length; index++) indexOf[rows[index] as number] = index;
    this.#order = { rowOf: rows, indexOf };
  }

  header(row: number): Header {
    const header = this.#headers?.[row] ?? new Header('central', this.#bytes, this.get(row, 'header'));
    if (this.#headers) this.#headers[row] = header;
    return header;
  }

  sizes(row: number, header = this.header(row)): Sizes {
    return this.#realSizes?.get(row) ?? header;
  }

  correctSizes(row: number, { size, compressedSize }: Sizes): void {
    this.#realSizes ??= new Map();
    this.#realSizes.set(row, { size, compressedSize });
  }

  /** A new object each time. */
  entry(row: number): ListedEntry {
    const header = this.header(row);
    const name = decodeName(header, this.#owner);
    const entry = new Entry(this.#owner, header, name, this.get(row, 'offset'), this.indexOf(row));
    entry.limit = this.get(row, 'limit');
    if (this.#namesakes) entry.standing = this.#namesakes.standingOf(row);
    if (this.#realSizes) Object.assign(entry, this.#realSizes.get(row));
    return entry as ListedEntry;
  }

  /** Takes an exact time from the local header, if the central one has none. */
  noteLocalTime(entry: Entry, local: Header): void {
    if (!hasLocalTimeOnly(local, entry.header)) return;
    this.#localTimes ??= new Float64Array(this.count).fill(Number.NaN);
    this.#localTimes[this.rowOf(entry.index)] = parseTimes(local).modified;
  }

  localTime(row: number): number | undefined {
    const time = this.#localTimes?.[row];
    return Number.isNaN(time) ? undefined : time;
  }

  /** Makes a row findable. Rows must come in rising order, and only once the encoding of names is settled. */
  addName(row: number, header: Header): void {
    const hash = header.hasExtra(ExtraId.unicodePath) ? undefined : this.#byName.hashOfPlainName(header.name);
    const firstRow = this.#byName.add(row, hash);
    if (firstRow === row) return;
    this.#namesakes ??= new Namesakes(this.count, this.#context);
    this.#namesakes.add(firstRow, this.entry(firstRow), row, this.entry(row));
  }

  /** The row that counts for a name, or -1. The exact spelling comes before another Unicode normal form. */
  find(name: string): number {
    const tidy = tidyName(name);
    let row = this.#byName.find(tidy);
    if (row < 0 && /[^\0-\x7f]/.test(tidy)) row = this.#findComposed(tidy.normalize());
    return row < 0 ? row : (this.#namesakes?.rowThatCounts(row) ?? row);
  }

  #findComposed(composed: string): number {
    if (!this.#byComposedName) {
      const composedNameOf = (row: number): string => this.#tidyNameOf(row).normalize();
      this.#byComposedName = new NameIndex(this.count, composedNameOf);
      for (let row = 0; row < this.count; row++) this.#byComposedName.add(row);
    }
    return this.#byComposedName.find(composed);
  }

  #tidyNameOf(row: number): string {
    return tidyName(decodeName(this.header(row), this.#owner).text);
  }
}
