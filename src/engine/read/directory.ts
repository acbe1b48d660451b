// Reads the central directory, and checks that it describes one unambiguous set of entries.

import { quote, ZipError } from '../base/errors.js';
import { tidyName } from '../base/name-parts.js';
import { MAX_UINT16, Signature } from '../format/constants.js';
import { uint32At } from '../format/cursor.js';
import { CENTRAL_HEADER_BYTES, Header, LOCAL_HEADER_BYTES } from '../format/headers.js';
import { readFully } from '../io/random-access.js';
import { checkRepeat, inconsistent } from './agreement.js';
import { Entry, type EntryOwner, type ListedEntry } from './entry.js';
import type { Location } from './locate.js';
import type { ReadContext } from './options.js';

/** PKZIP may end the directory with a signature record (APPNOTE 4.3.13). */
const DIGITAL_SIGNATURE = 0x05054b50;
const LONGEST_LOCAL_HEADER = LOCAL_HEADER_BYTES + 2 * MAX_UINT16;
const ENTRIES_PER_PAUSE = 256;

export interface Directory {
  /** As the directory lists them. */
  entries: ListedEntry[];
  /** As they stand in the archive. */
  byOffset: ListedEntry[];
  /** By tidy name. */
  byName: Map<string, ListedEntry>;
}

function damaged(problem: string): ZipError {
  return new ZipError('CORRUPT_ARCHIVE', `The central directory is damaged: ${problem}.`);
}

export async function readDirectory(location: Location, owner: EntryOwner, context: ReadContext): Promise<Directory> {
  context.enforce('maxDirectorySize', location.size);
  const bytes = await readFully(location.channel, location.start, location.size);
  const entries: ListedEntry[] = [];
  const byName = new Map<string, ListedEntry>();
  // By extent and not by count, which old writers let wrap at 65,536.
  for (let offset = 0; offset < location.size && uint32At(bytes, offset) !== DIGITAL_SIGNATURE; ) {
    const whole = offset + CENTRAL_HEADER_BYTES <= bytes.length && uint32At(bytes, offset) === Signature.centralHeader;
    const header = whole ? new Header('central', bytes, offset) : undefined;
    if (!header || header.end > bytes.length) throw damaged(`header ${entries.length + 1} is unreadable`);
    const base = location.bases.length === 1 ? location.bases[0] : location.bases[header.disk];
    const entry = new Entry(owner, header, (base ?? Number.NaN) + header.offset) as ListedEntry;
    if (!(entry.offset >= 0)) throw inconsistent(entry.name, 'is said to stand outside the archive');
    context.enforce('maxEntries', entries.push(entry));

    const key = tidyName(entry.name);
    const namesake = byName.get(key);
    if (namesake) checkRepeat(namesake, entry);
    else byName.set(key, entry);
    offset = header.end;
    if (entries.length % ENTRIES_PER_PAUSE === 0) await context.lane.yieldIfDue();
  }
  checkCount(entries.length, location);
  const byOffset = [...entries].sort((left, right) => left.offset - right.offset);
  setLimits(byOffset, location.start);
  return { entries, byOffset, byName };
}

function checkCount(found: number, { entries, zip64 }: Location): void {
  const wrappedOrClamped =
    !zip64 && found > MAX_UINT16 && (entries === MAX_UINT16 || entries === found % (MAX_UINT16 + 1));
  if (found !== entries && !wrappedOrClamped) throw damaged(`it should list ${entries} entries, but lists ${found}`);
}

/** Entries that share data are how a small file expands to terabytes. The exact check follows with each local header. */
function setLimits(byOffset: readonly ListedEntry[], directoryStart: number): void {
  byOffset.forEach((entry, index) => {
    const next = byOffset[index + 1];
    const dataEnd = entry.offset + entry.compressedSize;
    entry.limit = Math.min(next?.offset ?? Infinity, directoryStart, dataEnd + LONGEST_LOCAL_HEADER);
    if (dataEnd + LOCAL_HEADER_BYTES <= entry.limit) return;
    throw inconsistent(entry.name, `overlaps ${next ? `entry ${quote(next.name)}` : 'the central directory'}`);
  });
}
