// Entries as callers see them.
import type { EntryType } from '../format/attributes.js';
import type { ExtraField } from '../format/extra-fields.js';

/**
 * A part of an entry's content, counted as in `slice`: `end` is left out, a negative number counts from the end, and what
 * lies beyond the content is ignored. A `ZipReader` jumps to the part of an entry that is stored or has a SOZip index.
 * Any other is decoded from its start. The entry's CRC and AES code cannot vouch for less than the whole.
 */
export interface EntryRange {
  /** The position of the first byte. Default: 0. */
  start?: number | undefined;
  /** The position after the last byte. Default: the entry's size. */
  end?: number | undefined;
}

/**
 * An entry met while reading forward. Its content can be read once, before the next entry is asked for. Sizes and CRC
 * may be unknown until then. Links, modes, attributes and comments stand only at the end of an archive: until the
 * loop has ended, a link passes for a file, and then these properties are filled in. A name that has a backslash or
 * declares no encoding may also change then.
 */
export interface ZipStreamEntry {
  /** With `/` between folders and after a folder's name. It comes from the archive: check it before using it as a path. */
  readonly name: string;
  /** The name as stored. */
  readonly rawName: Uint8Array;
  /** Whether the name is in a legacy encoding that nobody stated, and was read as CP437. */
  readonly nameIsGuess: boolean;
  /** The content of a link is its target. */
  readonly type: EntryType;
  /** The size of the content. If it has wrapped at 4 GiB, it is corrected once the content has been read. */
  readonly size: number | undefined;
  /** The size of the data as stored. */
  readonly compressedSize: number | undefined;
  /** Zero for most AES entries, which have a MAC instead. */
  readonly crc32: number | undefined;
  /** The compression method, such as `store`, `deflate` or `zstd`. */
  readonly method: string;
  /** The method's number in the ZIP specification. */
  readonly methodId: number;
  /** Undefined if the entry is not encrypted. */
  readonly encryption: 'aes-128' | 'aes-192' | 'aes-256' | 'zipcrypto' | 'unknown' | undefined;
  /** The general purpose bits. Bit 11 declares UTF-8. */
  readonly flags: number;
  /**
   * From an extra field if there is one, or else the DOS time, taken as local. A `ZipReader` learns of a field that
   * only the local header has when the entry is read.
   */
  readonly modified: Date;
  /** The time of last access, if the archive records it. */
  readonly accessed: Date | undefined;
  /** The time of creation, if the archive records it. */
  readonly created: Date | undefined;
  /** Unix permissions, if the archive records them. */
  readonly mode: number | undefined;
  /** The 16-bit field whose lowest bit marks a text file. */
  readonly internalAttributes: number;
  /** The whole 32-bit field that holds the Unix mode or the DOS attributes. */
  readonly externalAttributes: number;
  /** Empty if the entry has none. */
  readonly comment: string;
  /** As stored, also those that zipflume does not know. */
  readonly extraFields: readonly ExtraField[];
  /** The whole content, checked, or the part of it in `range`. */
  bytes(range?: EntryRange): Promise<Uint8Array>;
  /** The same as UTF-8. A byte-order mark is kept, and invalid bytes become U+FFFD. */
  text(range?: EntryRange): Promise<string>;
  /** The same in pieces. The checks come at its end, so trust the bytes only once it has closed without an error. */
  stream(range?: EntryRange): ReadableStream<Uint8Array>;
  /** The data as stored: still compressed and encrypted, and unchecked. */
  raw(): ReadableStream<Uint8Array>;
}

/** An entry of a `ZipReader`. All is known about it, and its content can be read any number of times, in any order. */
export interface ZipEntry extends ZipStreamEntry {
  readonly size: number;
  readonly compressedSize: number;
  readonly crc32: number;
}
