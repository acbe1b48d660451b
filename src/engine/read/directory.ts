// Reads the central directory into a table, and checks that its entries stand apart from each other.

import { quote, ZipError } from '../base/errors.js';
import { Fact } from '../codec/plain-entries.js';
import { MAX_UINT16, Signature } from '../format/constants.js';
import { uint32At } from '../format/cursor.js';
import { CENTRAL_HEADER_BYTES, centralHeaderLength, type Header, LOCAL_HEADER_BYTES } from '../format/headers.js';
import { inconsistent } from './agreement.js';
import type { EntryOwner } from './entry.js';
import { EntryTable } from './entry-table.js';
import { provesLegacyText } from './header-text.js';
import { type ArchiveSource, type Location, readBytes } from './location.js';
import type { ReadContext } from './options.js';
import { ENTRIES_PER_STEP, forEachInSteps, type Pausable } from './steps.js';
import { unwrapOffsets } from './wrapped-offsets.js';

const LONGEST_LOCAL_HEADER = LOCAL_HEADER_BYTES + 2 * MAX_UINT16;

function damaged(problem: string): ZipError {
  return new ZipError('CORRUPT_ARCHIVE', `The central directory is damaged: ${problem}.`);
}

/** Also tells `owner` what the names, taken together, say about their encoding. */
export function* readDirectory(
  source: ArchiveSource,
  location: Location,
  owner: EntryOwner & { legacyText: boolean },
  context: ReadContext,
): Pausable<EntryTable> {
  const { lane } = context;
  const { start, size, bases } = location;
  context.enforce('maxDirectorySize', size);
  const bytes =
    location.directory ?? (yield* readBytes({ channel: location.channel, bytes: source.bytes }, start, size));
  // By extent and not by the stated count, which old writers let wrap at 65,536. Untouched room costs nothing.
  const starts = new Float64Array(Math.floor(bytes.length / CENTRAL_HEADER_BYTES) + 1);
  let count = 0;
  for (let at = 0; at < size; starts[count] = at) {
    const signature = uint32At(bytes, at);
    if (signature === Signature.digitalSignature) break;
    at += centralHeaderLength(bytes, at);
    if (signature !== Signature.centralHeader || at > bytes.length) throw damaged(`header ${count + 1} is unreadable`);
    context.enforce('maxEntries', ++count);
    if (count % (16 * ENTRIES_PER_STEP) === 0) yield lane.yieldIfDue();
  }
  checkCount(count, bytes, location, context);

  const table = new EntryTable(bytes, starts, count, owner, context);
  const { offsets } = table;
  let legacyText = false;
  let inOrder = true;
  yield forEachInSteps(count, lane, (place) => {
    const stated = table.plainFact(place, Fact.offset);
    const header = stated === undefined ? table.header(place) : undefined;
    const base = bases[header && bases.length > 1 ? header.disk : 0] ?? Number.NaN;
    const offset = base + (stated ?? (header as Header).offset);
    if (!(offset >= 0)) throw inconsistent(table.entry(place).name, 'is said to stand outside the archive');
    offsets[place] = offset;
    inOrder &&= place === 0 || offset >= (offsets[place - 1] as number);
    if (header) legacyText ||= provesLegacyText(header);
  });
  owner.legacyText = legacyText;
  yield context.encoding.settle(table);
  if (location.wrapped) yield unwrapOffsets(table, source, location, context);
  else if (!inOrder) sortByOffset(table);
  yield forEachInSteps(count, lane, (place) => {
    table.addName(place);
    setLimit(table, place, start);
  });
  return table;
}

/** Headers that fill the stated size outweigh a wrong count, but a reader that goes by the count sees other files. */
function checkCount(
  found: number,
  bytes: Uint8Array,
  { entries, zip64, padded }: Location,
  { unambiguous, lane }: ReadContext,
): void {
  const wrappedOrClamped =
    !zip64 && found > MAX_UINT16 && (entries === MAX_UINT16 || entries === found % (MAX_UINT16 + 1));
  if (found === entries || wrappedOrClamped) return;
  const problem = `should list ${entries} entries, but lists ${found}`;
  // Entries would go missing in silence if the stated size is what is wrong, or one header has swallowed the next.
  if (unambiguous || padded || countSignatures(bytes) > found) throw damaged(`it ${problem}`);
  lane.warnings.add('WRONG_COUNT', `The central directory ${problem}. It is believed.`);
}

function countSignatures(bytes: Uint8Array): number {
  let count = 0;
  for (let at = bytes.indexOf(0x50); at >= 0; at = bytes.indexOf(0x50, at + 1))
    if (uint32At(bytes, at) === Signature.centralHeader) count++;
  return count;
}

function sortByOffset(table: EntryTable): void {
  const { offsets } = table;
  const places = new Uint32Array(table.count).map((_, place) => place);
  table.reorder(places.sort((left, right) => (offsets[left] as number) - (offsets[right] as number) || left - right));
}

/** Entries that share data are how a small file expands to terabytes. The exact check follows with each local header. */
function setLimit(table: EntryTable, place: number, directoryStart: number): void {
  const { offsets } = table;
  const following = table.indexOf(place) + 1;
  const next = following < table.count ? table.placeOf(following) : undefined;
  const dataEnd = (offsets[place] as number) + table.compressedSize(place);
  const nextOffset = next === undefined ? Infinity : (offsets[next] as number);
  const limit = Math.min(nextOffset, directoryStart, dataEnd + LONGEST_LOCAL_HEADER);
  table.limits[place] = limit;
  if (dataEnd + LOCAL_HEADER_BYTES <= limit) return;
  const other = next === undefined ? 'the central directory' : `entry ${quote(table.entry(next).name)}`;
  throw inconsistent(table.entry(place).name, `overlaps ${other}`);
}
