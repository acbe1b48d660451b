// Numbers from PKWARE's APPNOTE that several record families share.

export const Signature = {
  localHeader: 0x04034b50,
  centralHeader: 0x02014b50,
  dataDescriptor: 0x08074b50,
  /** PKZIP may end the directory with this record (APPNOTE 4.3.13). */
  digitalSignature: 0x05054b50,
  end: 0x06054b50,
  zip64End: 0x06064b50,
  zip64Locator: 0x07064b50,
  /** Opens the first part of a split archive. */
  split: 0x08074b50,
  /** Replaces `split` when everything fitted in one part. */
  singlePart: 0x30304b50,
} as const;

export const Flag = {
  encrypted: 1 << 0,
  /** Their meaning depends on the method: for LZMA, whether the data has an end marker. */
  methodOptions: (1 << 1) | (1 << 2),
  dataDescriptor: 1 << 3,
  strongEncryption: 1 << 6,
  utf8: 1 << 11,
  /** The central directory is encrypted, and the local header holds stand-in values. */
  maskedHeader: 1 << 13,
} as const;

export const Method = { store: 0, deflate: 8, deflate64: 9, aes: 99 } as const;

/** The "version needed to extract" that each feature calls for. */
export const Version = { base: 10, deflate: 20, zip64: 45, aes: 51 } as const;

/** In a 16-bit field: the real value is in a Zip64 record. Also the longest name, comment or extra block. */
export const MAX_UINT16 = 0xffff;
/** In a 32-bit field: the real value is in a Zip64 record. */
export const MAX_UINT32 = 0xffffffff;
/** What a size or offset loses each time it overflows its 32 bits, if the writer knows no Zip64. */
export const WRAP = 2 ** 32;

export const SLASH = 0x2f;
export const BACKSLASH = 0x5c;
