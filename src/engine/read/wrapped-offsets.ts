// Recovers the places of entries in an archive over 4 GiB that was written without Zip64, as Archive Utility on macOS
// did. Its headers keep only the low 32 bits of each offset and size.

import { ZipError } from '../base/errors.js';
import { Method, Signature, WRAP } from '../format/constants.js';
import { uint32At } from '../format/cursor.js';
import { Header, LOCAL_HEADER_BYTES } from '../format/headers.js';
import { readFully } from '../io/random-access.js';
import type { EntryTable } from './entry-table.js';
import type { ArchiveSource, Location } from './location.js';
import type { ReadContext } from './options.js';
import { forEachInSteps } from './steps.js';

const FACTS = 'The archive is over 4 GiB, but was written without Zip64';

/** Such writers list the entries in the order in which they stand. The usual checks then judge the result. */
export async function unwrapOffsets(
  table: EntryTable,
  source: ArchiveSource,
  location: Location,
  context: ReadContext,
): Promise<void> {
  if (context.unambiguous) {
    throw new ZipError('CORRUPT_ARCHIVE', `${FACTS}, so its offsets are wrong. Create it again with another program.`);
  }
  context.lane.warnings.add('WRAPPED_SIZE', `${FACTS}. Its offsets were worked out.`);
  // Each entry stands at the first place after the one before it that fits its 32 bits.
  const { offsets } = table;
  let end = 0;
  await forEachInSteps(table.count, context.lane, (place) => {
    const stated = offsets[place] as number;
    const offset = stated + Math.max(Math.ceil((end - stated) / WRAP), 0) * WRAP;
    offsets[place] = offset;
    end = offset + LOCAL_HEADER_BYTES + table.compressedSize(place);
  });
  // Each 4 GiB that is left over lies in the entry before the first one whose header is not where expected.
  const leftOver = Math.floor((location.start - end) / WRAP);
  context.enforce('maxSize', leftOver * WRAP);
  for (let round = 0; round < leftOver; round++) {
    let [low, high] = [0, table.count];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (await hasLocalHeader(table, middle, source)) low = middle + 1;
      else high = middle;
    }
    if (low > 0) lengthen(table, low - 1);
    await forEachInSteps(table.count - low, context.lane, (step) => {
      offsets[low + step] = (offsets[low + step] as number) + WRAP;
    });
  }
}

async function hasLocalHeader(table: EntryTable, place: number, { channel, passed }: ArchiveSource): Promise<boolean> {
  const offset = table.offsets[place] as number;
  if (passed && offset < passed.position) return passed.hadHeaderAt(offset);
  const central = table.header(place);
  const bytes = await readFully(channel, offset, LOCAL_HEADER_BYTES + central.name.length);
  return uint32At(bytes, 0) === Signature.localHeader && new Header('local', bytes, 0).hasSameRawName(central);
}

/** The size of compressed content shows only when it is decoded. */
function lengthen(table: EntryTable, place: number): void {
  const { size, compressedSize, methodId } = table.entry(place);
  const growth = methodId === Method.store ? WRAP : 0;
  table.correctSizes(place, { size: size + growth, compressedSize: compressedSize + WRAP });
}
