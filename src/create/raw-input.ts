// An entry whose data the caller has compressed.
import type { CopyOptions } from '../edit/copied-entry.js';
import { checkInteger, invalidArgument } from '../engine/base/arguments.js';
import { NO_BYTES } from '../engine/base/bytes.js';
import { entryError } from '../engine/base/errors.js';
import { MAX_UINT16, Method } from '../engine/format/constants.js';
import { versionForMethod } from '../engine/format/layout.js';
import type { NewEntry } from '../engine/write/new-entry.js';
import type { EntryData } from './input-types.js';

/** Data that is already compressed. Its size and CRC are taken on trust, since it is not decoded. */
export interface RawEntryInput extends CopyOptions {
  /** Relative, with `/` between folders. */
  name: string;
  /** As it is to be stored. For `deflate`, without a zlib or gzip wrapper. */
  data: EntryData;
  /** How the data is compressed: a name, or a number from the ZIP specification. */
  method: 'store' | 'deflate' | 'deflate64' | 'bzip2' | 'zstd' | 'xz' | number;
  /** The size of the content before compression. */
  size: number;
  /** The CRC-32 of the content before compression. */
  crc32: number;
  /** The length of `data`. It is checked, and spares a stream a descriptor. */
  compressedSize?: number;
}

const METHODS = {
  store: Method.store,
  deflate: Method.deflate,
  deflate64: Method.deflate64,
  bzip2: 12,
  zstd: 93,
  xz: 95,
};
/** For a method of which nothing is known. */
const LATEST_VERSION = 63;

/** `entry` is the input as an ordinary entry, which has already had its name, details and data checked. */
export function asRaw(entry: NewEntry, { method, size, crc32, compressedSize }: RawEntryInput): NewEntry {
  const { content } = entry;
  if (entry.type !== 'file' || content.kind === 'file') {
    throw entryError('INVALID_ARGUMENT', entry.name, 'is no file with data. Add folders, links and paths with add.');
  }
  const known = Object.entries(METHODS).find(([name]) => name === method)?.[1];
  if (known === undefined && typeof method !== 'number')
    throw invalidArgument('method', `a number, or one of ${Object.keys(METHODS).join(', ')}`, method);
  if (size === undefined || crc32 === undefined)
    throw invalidArgument('The size and crc32 of a raw entry', 'given', undefined);
  const id = known ?? checkInteger('method', method as number, 0, MAX_UINT16);
  if (id === Method.aes) throw invalidArgument('method', 'a compression method (use copy for encrypted entries)', id);
  // Stored data is its own content, so the ordinary path can check the size and the CRC.
  if (id === Method.store) return { ...entry, details: { ...entry.details, method: 'store' } };
  // However nothing was compressed, every reader can open it stored.
  if (size === 0) return { ...entry, content: { kind: 'bytes', bytes: NO_BYTES } };
  const length =
    checkInteger('compressedSize', compressedSize, 0) ?? (content.kind === 'bytes' ? content.bytes.length : undefined);
  const open = content.kind === 'stream' ? content.open : (): Uint8Array => (content as { bytes: Uint8Array }).bytes;
  return {
    ...entry,
    content: {
      kind: 'raw',
      open,
      method: id,
      flags: 0,
      encryptable: true,
      versionNeeded: versionForMethod(id) ?? LATEST_VERSION,
      totals: { size, crc32, compressedSize: length },
    },
  };
}
