// An entry on its way into the writer.
import { systemCode, type ZipError } from '../base/errors.js';
import type { EntryType } from '../format/attributes.js';
import type { Totals } from '../format/data-descriptor.js';
import type { ExtraField } from '../format/extra-fields.js';
import type { ByteSource } from '../io/source.js';
import type { InspectedFile } from '../pool/job.js';
import type { EntryDetails } from './options.js';

export interface BytesContent {
  kind: 'bytes';
  bytes: Uint8Array;
}

export interface FileContent extends InspectedFile {
  kind: 'file';
  /** Whether it had just changed when it was inspected, so that another change might leave its time as it is. */
  isRecent?: boolean | undefined;
  /** What an earlier read found, and every later one must find. */
  crc32?: number;
  /** Whether its entry is left out if it can no longer be opened. */
  maySkip?: boolean;
}

/** Content that is read in order, and only once. */
export interface StreamContent {
  kind: 'stream';
  /** Set for a Blob, which can after all be opened again. */
  repeatable?: boolean;
  /** Set if the caller gave a function, which expects to be called only when its entry's turn comes. */
  isDeferred?: boolean;
  /** Changes whenever the content does, as the ETag of a stored object. */
  version?: string | undefined;
  open(): ByteSource | Promise<ByteSource>;
}

/** Content that is already compressed, and perhaps encrypted. */
export interface RawContent {
  kind: 'raw';
  open(): ByteSource | Promise<ByteSource>;
  /** Gives the same bytes of a copy, if that takes no waiting. */
  atHand?: (() => Uint8Array) | undefined;
  method: number;
  flags: number;
  versionNeeded: number;
  totals: Omit<Totals, 'compressedSize'> & Partial<Totals>;
  /** Set if the stated size may have wrapped around at 4 GiB. It decodes the data to find out. */
  trueSize?: (() => Promise<number>) | undefined;
  /** Whether the archive's password applies. It does not to a copy, which stays as it was. */
  encryptable?: boolean;
  /** The first bytes are counted but not written, for a sink that would drop them anyway. */
  omittedBytes?: number;
  /** Writes the totals after the data although they are known, as for content that was measured on the way. */
  totalsLast?: boolean;
  /** Gives the SOZip index of the data, if it has one. It is called once the data has been read. */
  index?: (() => Promise<Uint8Array | undefined>) | undefined;
}

export type Content = BytesContent | FileContent | StreamContent | RawContent;

/** The name and comment of a copied entry as they were stored, so that every reader takes them as it did before. */
export interface StoredText {
  name: Uint8Array;
  comment: Uint8Array;
  utf8Flag: boolean;
  /** Whether the name would mean something else under another host: it has a backslash, or a legacy encoding. */
  needsHost: boolean;
  /** Whether the name's encoding is unknown, so that it cannot be written in any other way. */
  isGuess: boolean;
  versionMadeBy: number;
}

/** What a copied entry keeps from its old headers, unless the caller says otherwise. */
export interface OriginalHeaders {
  /** Undefined if the name and comment are to be encoded anew. */
  text: StoredText | undefined;
  comment: string;
  dosTime: number;
  modified: number;
  host: number;
  internalAttributes: number;
  externalAttributes: number;
  /** The alignment that its data had on purpose, or 1. */
  align: number;
  localExtra: ExtraField[];
  centralExtra: ExtraField[];
}

export interface NewEntry {
  /** A folder's ends in `/`. */
  name: string;
  /** Set if a backslash in the name is an ordinary character, as on the Unix disk or in the archive that it came from. */
  literalBackslashes?: boolean;
  /** The bytes of a name on disk that is not UTF-8. They are written as they are, and `name` is only a reading of them. */
  nameBytes?: Uint8Array | undefined;
  type: EntryType;
  content: Content;
  /** What the caller said. */
  details: EntryDetails;
  /** What the file system said. */
  found?: { modified: number; mode: number } | undefined;
  /** Two entries with the same name and origin come from the same path on disk. */
  origin?: string | undefined;
  /** The DOS time field, if it was worked out on another machine, whose time zone counts. */
  dosTime?: number | undefined;
  original?: OriginalHeaders | undefined;
}

/** The size of the content before compression, if that is known without reading it. */
export function sizeOf({ content, details }: NewEntry): number | undefined {
  if (content.kind === 'bytes') return content.bytes.length;
  if (content.kind === 'file') return content.size;
  return content.kind === 'raw' ? content.totals.size : details.size;
}

/** A file may grow unless its content says otherwise, or the caller has said what it holds. */
export function allowsGrowth({ content, details }: NewEntry): boolean {
  return content.kind === 'file' && (content.mayGrow ?? (details.size ?? details.crc32) === undefined);
}

export interface SkippedFile {
  path: string;
  reason: 'missing' | 'unreadable';
}

/** Throws the error of a read, unless the file may be skipped for it. A failing disk is no such reason. */
export function skippedFile({ path, maySkip }: Pick<FileContent, 'path' | 'maySkip'>, error: unknown): SkippedFile {
  const { code, cause } = error as ZipError;
  if (maySkip && code === 'SOURCE_NOT_FOUND') return { path, reason: 'missing' };
  if (maySkip && ['EACCES', 'EPERM', 'EBUSY'].includes(systemCode(cause) ?? '')) return { path, reason: 'unreadable' };
  throw error;
}
