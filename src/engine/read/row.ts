// An entry as a few plain values: all that choosing, placing and extracting it need. For a plain entry they come straight
// from the kernel, and no `Entry` is made unless someone asks. For any other entry they are taken from its `Entry`.

import { type DescribedHeaders, FACTS_PER_HEADER, Fact, Kind } from '../codec/plain-entries.js';
import { type EntryType, typeOfAttributes, unixModeOf } from '../format/attributes.js';
import { headerAt } from '../format/headers.js';
import { Entry, type EntryOwner } from './entry.js';
import { contentSize } from './folder-entries.js';

export interface Row {
  readonly index: number;
  readonly name: string;
  readonly type: EntryType;
  /** Both as stated, and undefined while a descriptor is still to come. */
  readonly size: number | undefined;
  readonly compressedSize: number | undefined;
  /** As it counts in totals and against `maxSize`. */
  readonly contentSize: number;
  /** Its record lies between these. */
  readonly offset: number;
  readonly limit: number;
  /** With the type's bits, or zero if none is stated. */
  readonly unixMode: number;
  /** Zero if `modifiedOf` has to ask the entry. */
  readonly seconds: number;
  /** Whether it is a file or an empty folder, has a harmless name that no entry contests, and needs only the kernel. */
  readonly isPlain: boolean;
  /** Its header lies in these bytes, between the next two. */
  readonly headers: Uint8Array;
  readonly headerStart: number;
  readonly headerEnd: number;
  readonly owner: EntryOwner;
  /** Missing only from a plain row, until `entryOf` is called. */
  entry: Entry | undefined;
}

/** Where a reader has found some headers in a row. The columns start with the first of them. */
export interface HeaderPlaces {
  owner: EntryOwner;
  headers: Uint8Array;
  /** With the end of the last. */
  headerStarts: ArrayLike<number>;
  offsets: ArrayLike<number>;
  limits: ArrayLike<number>;
  /** Or the first, if they follow each other. */
  indexes: ArrayLike<number> | number;
}

/** The rows of the plain entries among these headers, with a gap for each other entry. */
export function plainRows(
  { count, facts, names }: DescribedHeaders,
  { owner, headers, headerStarts, offsets, limits, indexes }: HeaderPlaces,
): (Row | undefined)[] {
  const rows = new Array<Row | undefined>(count);
  let [versionMadeBy, attributes, unixMode, isFile] = [0, 0, 0, true];
  for (let place = 0, at = 0; place < count; place++, at += FACTS_PER_HEADER) {
    const kind = facts[at + Fact.kind];
    if (kind === Kind.other) continue;
    if (facts[at + Fact.externalAttributes] !== attributes || facts[at + Fact.versionMadeBy] !== versionMadeBy) {
      versionMadeBy = facts[at + Fact.versionMadeBy] as number;
      attributes = facts[at + Fact.externalAttributes] as number;
      unixMode = unixModeOf(versionMadeBy, attributes);
      isFile = typeOfAttributes(versionMadeBy, attributes) === 'file';
    }
    if (kind === Kind.file && !isFile) continue;
    const size = facts[at + Fact.size] as number;
    rows[place] = {
      index: typeof indexes === 'number' ? indexes + place : (indexes[place] as number),
      name: names.slice(facts[at + Fact.nameStart], facts[at + Fact.nameEnd]),
      type: kind === Kind.file ? 'file' : 'directory',
      size,
      compressedSize: facts[at + Fact.compressedSize],
      contentSize: size,
      offset: offsets[place] as number,
      limit: limits[place] as number,
      unixMode,
      seconds: facts[at + Fact.seconds] as number,
      isPlain: true,
      headers,
      headerStart: headerStarts[place] as number,
      headerEnd: headerStarts[place + 1] as number,
      owner,
      entry: undefined,
    };
  }
  return rows;
}

/** As the entry is now. A stream's entry may learn its sizes later. */
export function rowOf(entry: Entry): Row {
  const { header } = entry;
  return {
    index: entry.index,
    name: entry.name,
    type: entry.type,
    size: entry.size,
    compressedSize: entry.compressedSize,
    contentSize: contentSize(entry),
    offset: entry.offset,
    limit: entry.limit,
    unixMode: unixModeOf(header.versionMadeBy, header.externalAttributes),
    seconds: 0,
    isPlain: false,
    headers: header.source,
    headerStart: header.start,
    headerEnd: header.end,
    owner: entry.owner,
    entry,
  };
}

export function entryOf(row: Row): Entry {
  if (row.entry) return row.entry;
  const header = headerAt(row.headers, row.headerStart);
  row.entry = new Entry(row.owner, header, { text: row.name, guessed: false }, row.offset, row.index);
  row.entry.limit = row.limit;
  return row.entry;
}

/** In milliseconds since 1970. */
export function modifiedOf(row: Row): number {
  return row.seconds * 1000 || entryOf(row).times.modified;
}
