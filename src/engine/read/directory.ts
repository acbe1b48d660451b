// Reads the central directory into a table, and checks that its entries stand apart from each other.

import { quote, ZipError } from '../base/errors.js';
import { FACTS_PER_HEADER, Fact } from '../codec/plain-entries.js';
import { MAX_UINT16, MAX_UINT32, Signature } from '../format/constants.js';
import { uint32At } from '../format/cursor.js';
import { CENTRAL_HEADER_BYTES, findCentralHeaders, LOCAL_HEADER_BYTES } from '../format/headers.js';
import { inconsistent } from './agreement.js';
import type { EntryOwner } from './entry.js';
import { EntryTable, positions } from './entry-table.js';
import type { Block } from './header-blocks.js';
import { provesLegacyText } from './header-text.js';
import { type ArchiveSource, type Location, readBytes } from './location.js';
import type { ReadContext } from './options.js';
import type { Pausable } from './steps.js';
import { unwrapOffsets } from './wrapped-offsets.js';

const LONGEST_LOCAL_HEADER = LOCAL_HEADER_BYTES + 2 * MAX_UINT16;
const HEADERS_PER_STEP = 4096;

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
  const { start, size } = location;
  context.enforce('maxDirectorySize', size);
  const bytes =
    location.directory ?? (yield* readBytes({ channel: location.channel, bytes: source.bytes }, start, size));
  // By extent and not by the stated count, which old writers let wrap at 65,536. Untouched room costs nothing.
  const starts = positions(Math.floor(bytes.length / CENTRAL_HEADER_BYTES) + 1, bytes.length);
  let count = 0;
  for (let found = HEADERS_PER_STEP; found === HEADERS_PER_STEP; ) {
    if (count > 0) yield lane.yieldIfDue();
    found = findCentralHeaders(bytes, starts, count, HEADERS_PER_STEP);
    count += found;
    context.enforce('maxEntries', count);
  }
  const end = starts[count] as number;
  if (end < size && uint32At(bytes, end) !== Signature.digitalSignature)
    throw damaged(`header ${count + 1} is unreadable`);
  checkCount(count, bytes, location, context);

  const table = new EntryTable(bytes, starts, count, location, owner, context);
  const found = { legacyText: false, inOrder: true };
  yield table.blocks.forEach(lane, (block) => setOffsets(table, block, location.bases, found));
  owner.legacyText = found.legacyText;
  yield context.encoding.settle(table);
  if (location.wrapped) yield unwrapOffsets(table, source, location, context);
  else if (!found.inOrder) sortByOffset(table);
  yield table.blocks.forEach(lane, (block) => {
    table.addNames(block);
    setLimits(table, block, start);
  });
  return table;
}

function setOffsets(
  table: EntryTable,
  { first, count, facts }: Block,
  bases: Location['bases'],
  found: { legacyText: boolean; inOrder: boolean },
): void {
  const { offsets } = table;
  // One that is too large for a narrow column still lies behind the directory, and so is refused.
  const largest = offsets instanceof Uint32Array ? MAX_UINT32 : Infinity;
  let previous = offsets[first - 1] ?? 0;
  for (let place = first, at = 0; place < first + count; place++, at += FACTS_PER_HEADER) {
    const header = facts[at + Fact.kind] ? undefined : table.header(place);
    if (header) found.legacyText ||= provesLegacyText(header);
    const base = bases[header && bases.length > 1 ? header.disk : 0] ?? Number.NaN;
    const offset = base + (header ? header.offset : (facts[at + Fact.offset] as number));
    if (!(offset >= 0)) throw inconsistent(table.entry(place).name, 'is said to stand outside the archive');
    if (offset < previous) found.inOrder = false;
    offsets[place] = Math.min(offset, largest);
    previous = offset;
  }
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
function setLimits(table: EntryTable, { first, count, facts }: Block, directoryStart: number): void {
  const { offsets, limits, hasCorrectedSizes, isInOrder } = table;
  for (let place = first, at = 0; place < first + count; place++, at += FACTS_PER_HEADER) {
    const next = isInOrder ? place + 1 : table.placeOf(table.indexOf(place) + 1);
    const isPlain = facts[at + Fact.kind] && !hasCorrectedSizes;
    const length = isPlain ? (facts[at + Fact.compressedSize] as number) : table.compressedSize(place);
    const dataEnd = (offsets[place] as number) + length;
    const limit = Math.min(offsets[next] ?? Infinity, directoryStart, dataEnd + LONGEST_LOCAL_HEADER);
    limits[place] = limit;
    if (dataEnd + LOCAL_HEADER_BYTES <= limit) continue;
    const other = next < table.count ? `entry ${quote(table.entry(next).name)}` : 'the central directory';
    throw inconsistent(table.entry(place).name, `overlaps ${other}`);
  }
}
