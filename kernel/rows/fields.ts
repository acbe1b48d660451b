// Finds the fields of local and central headers (APPNOTE 4.3.7 and 4.3.12) for the rest of this folder.
//
// Nothing in this folder judges an archive. It only recognises entries that are plain, which means that no rule in
// src/engine/read/ has anything to say about them. All others are left to those rules.

const LOCAL_SIGNATURE: u32 = 0x04034b50;
export const LOCAL_BYTES: u32 = 30;
const CENTRAL_BYTES: u32 = 46;

// The fields that both kinds have, counted from `sharedFields`.
export const FLAGS: u32 = 2;
export const METHOD: u32 = 4;
export const CRC: u32 = 10;
export const COMPRESSED_SIZE: u32 = 14;
export const SIZE: u32 = 18;
const NAME_LENGTH: u32 = 22;
const EXTRA_LENGTH: u32 = 24;

// The fields of a central header, counted from its start.
export const VERSION_MADE_BY: u32 = 4;
const COMMENT_LENGTH: u32 = 32;
export const DISK: u32 = 34;
export const EXTERNAL_ATTRIBUTES: u32 = 38;
export const OFFSET: u32 = 42;

export const DESCRIPTOR_FLAG: u32 = 1 << 3;
export const STORE: u32 = 0;
const DEFLATE: u32 = 8;
/** DEFLATE's two options, the descriptor and UTF-8. */
const PLAIN_FLAGS: u32 = 6 | DESCRIPTOR_FLAG | (1 << 11);
/** The real value is in a Zip64 field. */
export const OVERFLOW: u32 = 0xffffffff;

export const NTFS_TIMES: u32 = 0x000a;
export const EXTENDED_TIMESTAMP: u32 = 0x5455;
export const UNICODE_PATH: u32 = 0x7075;

// @inline
export function isLocal(header: u32): bool {
  return load<u32>(header) === LOCAL_SIGNATURE;
}

// @inline
export function sharedFields(header: u32): u32 {
  return header + (isLocal(header) ? 4 : 6);
}

// @inline
export function nameStart(header: u32): u32 {
  return header + (isLocal(header) ? LOCAL_BYTES : CENTRAL_BYTES);
}

// @inline
export function nameLength(header: u32): u32 {
  return load<u16>(sharedFields(header), NAME_LENGTH);
}

function extraEnd(header: u32): u32 {
  return nameStart(header) + nameLength(header) + load<u16>(sharedFields(header), EXTRA_LENGTH);
}

export function headerEnd(header: u32): u32 {
  return extraEnd(header) + (isLocal(header) ? 0 : u32(load<u16>(header, COMMENT_LENGTH)));
}

/** The address of the data of the first extra field with this id, or zero. */
export function findExtra(header: u32, id: u32): u32 {
  const end = extraEnd(header);
  for (let data = nameStart(header) + nameLength(header) + 4; data <= end; data += extraLength(data) + 4) {
    if (u32(load<u16>(data - 4)) === id && data + extraLength(data) <= end) return data;
  }
  return 0;
}

// @inline
export function extraLength(data: u32): u32 {
  return load<u16>(data - 2);
}

/** Whether the data is stored or deflated with no cipher, and the sizes are those in the fixed fields. */
export function hasPlainData(header: u32): bool {
  const shared = sharedFields(header);
  const method: u32 = load<u16>(shared, METHOD);
  return (
    (u32(load<u16>(shared, FLAGS)) & ~PLAIN_FLAGS) === 0 &&
    (method === STORE || method === DEFLATE) &&
    hasOwnSizes(header)
  );
}

export function hasOwnSizes(header: u32): bool {
  const shared = sharedFields(header);
  return load<u32>(shared, SIZE) !== OVERFLOW && load<u32>(shared, COMPRESSED_SIZE) !== OVERFLOW;
}
