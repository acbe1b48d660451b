// What callers can say about entries and archives.
import type { Zip64Mode } from '../format/layout.js';
import type { Progress } from '../io/channel.js';

/** An extra field of your own. Give `data` for both headers, or `local` and `central` where they differ. */
export interface ExtraFieldInput {
  /** The header ID. A time field given here replaces the one that zipflume would write. */
  id: number;
  /** The content in both headers, without ID and length. */
  data?: Uint8Array;
  /** The content in the local header. */
  local?: Uint8Array;
  /** The content in the central header. */
  central?: Uint8Array;
}

/** Settings of one entry. Given for a whole archive, they are the defaults of all its entries. */
export interface EntryOptions {
  /** `auto`, the default, compresses unless a sample of the content shows that it would not shrink. */
  method?: 'auto' | 'deflate' | 'store';
  /** From 0 (no compression) through 1 (fastest) to 9 (smallest). Default: 6. */
  level?: number;
  /** Default: the file's time, or else the time when the archive was opened. */
  modified?: Date;
  /** The time of last access. Written only if given. */
  accessed?: Date;
  /** The time of creation. Written only if given. */
  created?: Date;
  /**
   * Unix permissions. Default: the file's, or else 0o644, and 0o755 for a folder. A folder whose owner lacks `x`
   * gets it wherever there is `r`.
   */
  mode?: number;
  /** The 16-bit field whose lowest bit marks a text file. */
  internalAttributes?: number;
  /** The whole 32-bit field, in place of the one made from `mode`. */
  externalAttributes?: number;
  /** The data starts at a multiple of this power of two, up to 16384. */
  align?: number;
  /** The most bytes that content of unknown size may have. On a stream, 4 GiB or more needs this hint. */
  sizeHint?: number;
  /** Extra fields to write besides those of zipflume. */
  extraFields?: readonly ExtraFieldInput[];
  /** False leaves out every extra field that the entry can do without, as EPUB's `mimetype` demands. */
  extras?: boolean;
}

/** What describes one entry, apart from its name and content. */
export interface EntryDetails extends EntryOptions {
  /** The entry's comment. */
  comment?: string;
  /** The exact size of the content. It is checked. */
  size?: number;
  /** The CRC-32 of the content. It is checked. */
  crc32?: number;
}

/** How far writing an archive has come. `bytes` counts content before compression. */
export interface ZipProgress extends Progress {
  /** Entries finished so far. */
  entries: number;
  /** Bytes of archive so far. */
  bytesOut: number;
  /** The name of the entry being written. */
  entry: string;
}

/** Settings of the archive format. */
export interface ArchiveOptions extends EntryOptions {
  /** The archive's comment. */
  comment?: string;
  /** The comment of every entry that has none of its own. */
  entryComment?: string;
  /** Default: `as-needed`. */
  zip64?: Zip64Mode;
  /** The encoding of names and comments. Default: UTF-8. */
  encoding?: string;
  /** False leaves the language-encoding flag off UTF-8 names. */
  utf8Flag?: boolean;
  /** When to add Info-ZIP's Unicode path and comment fields. Default: `never`. */
  unicodeExtra?: 'never' | 'always' | 'not-encodable';
  /** Writes an entry in UTF-8 when its name does not fit `encoding`. */
  utf8Fallback?: boolean;
  /** Encrypts the content of files, by default with WinZip AES-256. Names, sizes and link targets stay readable. */
  password?: string | Uint8Array;
  /**
   * The cipher that `password` is for. `zipcrypto` is weak, and always gives a warning: it is only for recipients whose
   * tools cannot open AES. Default: `aes`.
   */
  encryption?: 'aes' | 'zipcrypto';
  /**
   * Gives each deflated entry of more than 128 KiB a SOZip index, so that any part of it can be read at once, and all of
   * it on every core. It cannot be combined with `password` or `split`.
   */
  sozip?: boolean;
  /** The same bytes on every run: fixed times (`SOURCE_DATE_EPOCH`, or else 1980), UTC and normalised modes. */
  reproducible?: boolean;
  /** Gives files from disk 0o644 or 0o755, whatever their mode. Default: true if reproducible or on Windows. */
  normalizeModes?: boolean;
  /** The zone of the DOS time field, which old readers show. Default: `local`, or `utc` if reproducible. */
  timeZone?: 'local' | 'utc';
  /** Cuts the archive into parts of at most this many bytes, from 64 KiB to 4 GiB. Needs a path to write to. */
  split?: number;
  /** Called as the work goes on. */
  onProgress?: (progress: ZipProgress) => void;
}
