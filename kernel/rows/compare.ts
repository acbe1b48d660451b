// Tells whether a local header says nothing but what its central header does.
import { INPUT } from '../inflate/bits';
import {
  COMPRESSED_SIZE,
  CRC,
  DESCRIPTOR_FLAG,
  EXTENDED_TIMESTAMP,
  extraLength,
  FLAGS,
  findExtra,
  hasOwnSizes,
  headerEnd,
  isLocal,
  LOCAL_BYTES,
  NTFS_TIMES,
  nameLength,
  nameStart,
  sharedFields,
  UNICODE_PATH,
} from './fields';

const PKWARE_UNIX: u32 = 0x000d;
const INFO_ZIP_UNIX: u32 = 0x5855;
const AES: u32 = 0x9901;

/** src/engine/codec/plain-entries.ts has the same list. */
export enum Agreement {
  Doubtful,
  ApartFromTotals,
  Whole,
}

function sameBytes(left: u32, right: u32, length: u32): bool {
  for (let index: u32 = 0; index < length; index++)
    if (load<u8>(left + index) !== load<u8>(right + index)) return false;
  return true;
}

function sameAesFields(local: u32, central: u32): bool {
  const own = findExtra(local, AES);
  const other = findExtra(central, AES);
  // From its length on.
  return own && other ? sameBytes(own - 2, other - 2, extraLength(own) + 2) : own === other;
}

function hasExtra(header: u32, id: u32, leastLength: u32): bool {
  const field = findExtra(header, id);
  return field !== 0 && extraLength(field) >= leastLength;
}

function hasTimeField(header: u32): bool {
  return (
    hasExtra(header, EXTENDED_TIMESTAMP, 5) ||
    hasExtra(header, NTFS_TIMES, 24) ||
    hasExtra(header, INFO_ZIP_UNIX, 8) ||
    hasExtra(header, PKWARE_UNIX, 8)
  );
}

/** Whether the three totals from this address on are those of the header. */
export function hasTotals(header: u32, totals: u32): bool {
  const shared = sharedFields(header);
  return load<u32>(totals) === load<u32>(shared, CRC) && load<u64>(totals, 4) === load<u64>(shared, COMPRESSED_SIZE);
}

/** The decoder's input has `length` bytes: a central header, and then what should be its local one. */
export function compareHeaders(length: u32): Agreement {
  const local = headerEnd(INPUT);
  const end = INPUT + length;
  if (local + LOCAL_BYTES > end || !isLocal(local) || headerEnd(local) > end) return Agreement.Doubtful;
  const shared = sharedFields(local);
  const agree =
    // The flags and the method.
    load<u32>(shared, FLAGS) === load<u32>(sharedFields(INPUT), FLAGS) &&
    nameLength(local) === nameLength(INPUT) &&
    sameBytes(nameStart(local), nameStart(INPUT), nameLength(local)) &&
    sameAesFields(local, INPUT) &&
    !findExtra(local, UNICODE_PATH) &&
    (hasTimeField(INPUT) || !hasTimeField(local));
  if (!agree) return Agreement.Doubtful;
  const isWhole = !(load<u16>(shared, FLAGS) & DESCRIPTOR_FLAG) && hasOwnSizes(local) && hasTotals(INPUT, shared + CRC);
  return isWhole ? Agreement.Whole : Agreement.ApartFromTotals;
}
