// Entries as callers see them.
import type { EntryType } from '../format/attributes.js';
import type { ExtraField } from '../format/extra-fields.js';

/**
 * An entry met while reading forward. Its content can be read once, before the next entry is asked for. Sizes and CRC
 * may be unknown until then. Links, modes, attributes and comments stand only at the end of an archive: until the
 * loop has ended, a link passes for a file, and then these properties are filled in.
 */
export interface ZipStreamEntry {
  /** With `/` between folders and after a folder's name. It comes from the archive: check it before using it as a path. */
  readonly name: string;
  /** The name as stored. */
  readonly rawName: Uint8Array;
  /** Whether the name is in a legacy encoding that nobody stated, and was read as CP437. */
  readonly nameIsGuess: boolean;
  readonly type: EntryType;
  readonly size: number | undefined;
  readonly compressedSize: number | undefined;
  /** Zero for most AES entries, which have a MAC instead. */
  readonly crc32: number | undefined;
  /** The compression method, such as `store`, `deflate` or `zstd`. */
  readonly method: string;
  /** The method's number in the ZIP specification. */
  readonly methodId: number;
  readonly encryption: 'aes-128' | 'aes-192' | 'aes-256' | 'zipcrypto' | 'unknown' | undefined;
  /** The general purpose bits. Bit 11 declares UTF-8. */
  readonly flags: number;
  readonly modified: Date;
  readonly accessed: Date | undefined;
  readonly created: Date | undefined;
  /** Unix permissions, if the archive records them. */
  readonly mode: number | undefined;
  readonly internalAttributes: number;
  readonly externalAttributes: number;
  readonly comment: string;
  readonly extraFields: readonly ExtraField[];
  /** The whole content, checked. */
  bytes(): Promise<Uint8Array>;
  /** The whole content as UTF-8, checked. A byte-order mark is kept. */
  text(): Promise<string>;
  /** The content in pieces. The checks come at its end, so trust the bytes only once it has closed without an error. */
  stream(): ReadableStream<Uint8Array>;
  /** The data as stored: still compressed and encrypted, and unchecked. */
  raw(): ReadableStream<Uint8Array>;
}

/** An entry of a `ZipReader`. All is known about it, and its content can be read any number of times, in any order. */
export interface ZipEntry extends ZipStreamEntry {
  readonly size: number;
  readonly compressedSize: number;
  readonly crc32: number;
}
