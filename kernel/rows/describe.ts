// Turns headers into a few numbers each and one text of names, for src/engine/codec/plain-entries.ts.
import { set8, set32 } from '../arrays';
import { INPUT, INPUT_BYTES } from '../inflate/bits';
import {
  COMPRESSED_SIZE,
  CRC,
  DESCRIPTOR_FLAG,
  DISK,
  EXTENDED_TIMESTAMP,
  EXTERNAL_ATTRIBUTES,
  extraLength,
  FLAGS,
  findExtra,
  hasPlainData,
  headerEnd,
  isLocal,
  LOCAL_BYTES,
  NTFS_TIMES,
  nameLength,
  nameStart,
  OFFSET,
  OVERFLOW,
  SIZE,
  sharedFields,
  UNICODE_PATH,
  VERSION_MADE_BY,
} from './fields';

/** The numbers of one header. src/engine/codec/plain-entries.ts has this list and the next, and says what they mean. */
enum Fact {
  Kind,
  NameStart,
  NameEnd,
  NameHash,
  Size,
  CompressedSize,
  Offset,
  VersionMadeBy,
  ExternalAttributes,
  Seconds,
  Count,
}

enum Kind {
  Other,
  File,
  Folder,
}

const MOST_HEADERS: u32 = 256;
export const HEADER_FACTS = <u32>memory.data(MOST_HEADERS * Fact.Count * 4, 16);
export const HEADER_NAMES = <u32>memory.data(INPUT_BYTES, 16);

const SLASH: u32 = 0x2f;
const DOT: u32 = 0x2e;
const BACKSLASH: u32 = 0x5c;

/** Whether it is printable ASCII with no backslash, and none of its segments is empty or only dots. */
function isPlainName(start: u32, end: u32): bool {
  let onlyDots = true;
  for (let at = start; at < end; at++) {
    const byte: u32 = load<u8>(at);
    if (byte < 0x20 || byte > 0x7e || byte === BACKSLASH || (byte === SLASH && onlyDots)) return false;
    onlyDots = byte === SLASH || (onlyDots && byte === DOT);
  }
  return !onlyDots;
}

/** Copies a tidy name, and returns its hash as src/engine/read/name-index.ts makes it. */
function copyName(start: u32, length: u32, target: u32, seed: u32): u32 {
  let hash = seed;
  for (let index: u32 = 0; index < length; index++) {
    const byte: u32 = load<u8>(start + index);
    store<u8>(target + index, byte);
    hash = (hash ^ byte) * 0x9e3779b1;
    hash ^= hash >> 15;
  }
  return hash >> 1;
}

/** The modification time in the Unix field, if no other field outranks it and it lies before 2038. Otherwise zero. */
function secondsOf(header: u32): u32 {
  const field = findExtra(header, EXTENDED_TIMESTAMP);
  if (!field || extraLength(field) < 5 || !(load<u8>(field) & 1) || findExtra(header, NTFS_TIMES)) return 0;
  return max(load<i32>(field, 1), 0);
}

/** A stream can go by a local header only if that has no zeros for totals. */
function tellsItsPlace(header: u32): bool {
  if (!isLocal(header)) return load<u16>(header, DISK) === 0 && load<u32>(header, OFFSET) !== OVERFLOW;
  const shared = sharedFields(header);
  if (load<u16>(shared, FLAGS) & DESCRIPTOR_FLAG) return false;
  return load<u32>(shared, CRC) !== 0 && load<u32>(shared, SIZE) !== 0 && load<u32>(shared, COMPRESSED_SIZE) !== 0;
}

/**
 * Describes `count` headers that follow each other in the decoder's input. Those that are not whole within `length` get
 * only zeros. Returns the length of the names.
 */
export function describeHeaders(length: u32, count: u32, seed: u32): u32 {
  const end = INPUT + length;
  let namesEnd: u32 = 0;
  let header = INPUT;
  for (let place: u32 = 0; place < count; place++) {
    const facts = HEADER_FACTS + place * Fact.Count * 4;
    for (let fact: u32 = 0; fact < u32(Fact.Count); fact++) set32(facts, fact, 0);
    if (header + LOCAL_BYTES > end || headerEnd(header) > end) continue;
    const name = nameStart(header);
    const isFolder = nameLength(header) > 0 && load<u8>(name + nameLength(header) - 1) === u8(SLASH);
    const tidyLength = nameLength(header) - u32(isFolder);
    if (isPlainName(name, name + tidyLength) && !findExtra(header, UNICODE_PATH)) {
      set32(facts, Fact.NameStart, namesEnd);
      set32(facts, Fact.NameHash, copyName(name, tidyLength, HEADER_NAMES + namesEnd, seed));
      set8(HEADER_NAMES, namesEnd + tidyLength, SLASH);
      namesEnd += nameLength(header);
      set32(facts, Fact.NameEnd, namesEnd);
      if (hasPlainData(header) && tellsItsPlace(header) && (!isFolder || isEmpty(header)))
        describePlain(header, facts, isFolder);
    }
    header = headerEnd(header);
  }
  return namesEnd;
}

function isEmpty(header: u32): bool {
  const shared = sharedFields(header);
  return load<u32>(shared, CRC) === 0 && load<u64>(shared, COMPRESSED_SIZE) === 0;
}

function describePlain(header: u32, facts: u32, isFolder: bool): void {
  set32(facts, Fact.Kind, isFolder ? Kind.Folder : Kind.File);
  set32(facts, Fact.Size, load<u32>(sharedFields(header), SIZE));
  set32(facts, Fact.CompressedSize, load<u32>(sharedFields(header), COMPRESSED_SIZE));
  set32(facts, Fact.Seconds, secondsOf(header));
  if (isLocal(header)) return;
  set32(facts, Fact.Offset, load<u32>(header, OFFSET));
  set32(facts, Fact.VersionMadeBy, load<u16>(header, VERSION_MADE_BY));
  set32(facts, Fact.ExternalAttributes, load<u32>(header, EXTERNAL_ATTRIBUTES));
}
