// The last part of reading forward: matches what streamed by with the central directory, one to one.

import { entryError } from '../base/errors.js';
import { Agreement, compareHeaders } from '../codec/plain-entries.js';
import { BACKSLASH } from '../format/constants.js';
import type { Totals } from '../format/data-descriptor.js';
import { ExtraId } from '../format/extra-fields.js';
import { Header } from '../format/headers.js';
import { checkAgreement, doubledName, inconsistent, sameTotals } from './agreement.js';
import { Entry, type EntryOwner, type ListedEntry } from './entry.js';
import type { EntryTable } from './entry-table.js';
import { decodeName } from './header-text.js';
import type { HeldIndex } from './local-entries.js';
import type { ReadableEntry } from './readable-entry.js';
import { rowOf } from './row.js';
import type { SeekingArchive } from './seeking-archive.js';
import { forEachInSteps } from './steps.js';
import { type StreamLog, Use } from './stream-log.js';

/** What has streamed by. */
export interface Streamed {
  owner: EntryOwner;
  log: StreamLog;
  held: readonly HeldIndex[];
  /** Where the part that was set aside begins. */
  end: number;
}

/**
 * Afterwards the table numbers the streamed entries as the log does. Resolves to the held entries that the directory
 * does list, which are numbered next.
 */
export async function reconcile(rest: SeekingArchive, streamed: Streamed): Promise<ReadableEntry[]> {
  const { table, context } = rest;
  const { owner, log } = streamed;
  const late = await numberHeldEntries(rest, streamed);
  await log.replay(context.lane, (index, header, counted) => {
    const offset = log.offset(index);
    if (isPlainMatch(table, index, offset, header, counted) && !table.anyDoubled && log.use(index) !== Use.withheld)
      return;
    const local = new Header('local', header, 0);
    const { crc32, compressedSize, size } = counted ?? local;
    const totals = { crc32, compressedSize, size };
    const entry = new Entry(owner, local, decodeName(local, owner), offset, index);
    const listed = index < table.count ? rest.entryAt(index) : undefined;
    if (!listed || offset < listed.offset) throw notListed(entry.name);
    if (offset > listed.offset) throw notInStream(listed);
    checkAgreement(listed, local, context, totals);
    checkKind(entry, listed);
    checkUse(listed, log.use(index), rest);
    table.noteLocalTime(listed, local);
    if (totals.size !== listed.size) rest.keepSize(Object.assign(listed, totals));
  });
  const next = log.count + late.length;
  if (next < table.count && rest.entryAt(next).offset < streamed.end) throw notInStream(rest.entryAt(next));
  return late.map(({ local, packed }, place) => {
    const listed = rest.entryAt(log.count + place);
    checkAgreement(listed, local, context, local);
    table.noteLocalTime(listed, local);
    // The stream must own it, since its data is not in the part that was set aside.
    const entry = new Entry(owner, local, decodeName(local, owner), listed.offset, listed.index);
    entry.adopt(listed);
    return { row: rowOf(entry), packed };
  });
}

/** Nearly every entry is, and then needs no objects. All of this comes after the last byte, while the caller waits. */
function isPlainMatch(table: EntryTable, index: number, offset: number, local: Uint8Array, counted?: Totals): boolean {
  const place = table.placeOf(index);
  if (index >= table.count || table.offsets[place] !== offset) return false;
  const agreement = compareHeaders(table.headerBytes(place), local);
  if (agreement === Agreement.doubtful) return false;
  if (agreement === Agreement.whole && !counted && table.plainRow(index)) return true;
  const central = table.header(place);
  // Either can change what is a folder.
  if (central.lastNameByte === BACKSLASH || central.hasExtra(ExtraId.unicodePath)) return false;
  return sameTotals(counted ?? new Header('local', local, 0), central);
}

/** Only the directory shows whether a name was doubled, or only seemed so. */
function checkUse(listed: ListedEntry, use: Use, { table, context }: SeekingArchive): void {
  if (use === Use.taken && listed.standing === 'unsettled') throw doubledName(listed.name, context);
  if (use !== Use.withheld || table.find(listed.name) !== table.placeOf(listed.index)) return;
  const problem = 'passed for a duplicate until the end of the stream, and was left out. Save the archive first.';
  throw entryError('INVALID_STATE', listed.name, problem);
}

function notListed(name: string): Error {
  return inconsistent(name, 'was in the stream, but is not in the central directory');
}

function notInStream({ name }: Entry): Error {
  return inconsistent(name, 'is in the central directory, but was not in the stream');
}

/** An empty file may turn out to be a folder. Any other change of kind comes too late for what was written. */
function checkKind(entry: Entry, listed: ListedEntry): void {
  if (entry.type === 'directory' ? listed.type === 'directory' : listed.type !== 'directory' || listed.size === 0)
    return;
  if (listed.name.endsWith('\\')) {
    const problem =
      'passed for a folder until the end of the stream, because of its backslash. Save the archive first.';
    throw entryError('INVALID_STATE', listed.name, problem);
  }
  throw inconsistent(listed.name, 'is a folder in one of its headers, and a file in the other');
}

/** Moves the held entries that are listed behind the streamed ones, and returns them. The others were indexes. */
async function numberHeldEntries({ table, context }: SeekingArchive, { held, end }: Streamed): Promise<HeldIndex[]> {
  if (held.length === 0) return [];
  const unlisted = new Map(held.map((index) => [index.offset, index]));
  const late: HeldIndex[] = [];
  const [early, middle, last]: [number[], number[], number[]] = [[], [], []];
  await forEachInSteps(table.count, context.lane, (index) => {
    const place = table.placeOf(index);
    const offset = table.offsets[place] as number;
    const found = unlisted.get(offset);
    unlisted.delete(offset);
    if (found) late.push(found);
    (found ? middle : offset < end ? early : last).push(place);
  });
  table.reorder(Uint32Array.from(early.concat(middle, last)));
  for (const { name, isReal } of unlisted.values()) {
    if (isReal) continue;
    if (context.unambiguous) throw notListed(name);
    context.warn(
      'UNLISTED_INDEX',
      name,
      'is named like a SOZip index, but is none. It is not listed, and is left out.',
    );
  }
  return late;
}
