// Says what a file is when it is not a ZIP archive, so that the error can name the cause.

import { ZipError } from '../base/errors.js';
import { Flag, Signature } from './constants.js';
import { uint32At } from './cursor.js';
import { Header } from './headers.js';

export const SNIFF_BYTES = 512;

const OTHER_ARCHIVES: readonly (readonly [offset: number, magic: string, what: string])[] = [
  [0, '\x1f\x8b\x08', 'a gzip file. Open it with gzip or tar'],
  [0, "7z\xbc\xaf'\x1c", 'a 7z archive. Open it with 7-Zip'],
  [0, 'Rar!\x1a\x07', 'a RAR archive. Open it with unrar or 7-Zip'],
  [0, '\xfd7zXZ\x00', 'an xz file. Open it with xz or tar'],
  [0, '(\xb5/\xfd', 'a zstd file. Open it with zstd or tar'],
  [4, '1AY&SY', 'a bzip2 file. Open it with bzip2 or tar'],
  [257, 'ustar', 'a tar archive. Open it with tar'],
];

function asLatin1(head: Uint8Array): string {
  return String.fromCharCode(...head.subarray(0, SNIFF_BYTES));
}

export function startsLikeZip(head: Uint8Array): boolean {
  const signature = uint32At(head, 0);
  return signature === Signature.localHeader || signature === Signature.split || signature === Signature.singlePart;
}

/** Another kind of archive may hold a whole ZIP file, which must not be mistaken for it. */
export function refuseOtherArchives(head: Uint8Array): void {
  if (startsLikeZip(head)) return;
  const text = asLatin1(head);
  const what = OTHER_ARCHIVES.find(([offset, magic]) => text.startsWith(magic, offset))?.[2];
  if (what) throw new ZipError('NOT_A_ZIP', `This is not a ZIP archive but ${what}.`);
}

/** PKWARE's strong encryption can cover the central directory, and then masks the local headers (APPNOTE 7.3). */
export function startsMasked(head: Uint8Array): boolean {
  return uint32At(head, 0) === Signature.localHeader && isMasked(new Header('local', head, 0));
}

export function isMasked({ flags }: Header): boolean {
  return (flags & Flag.maskedHeader) !== 0 && (flags & Flag.strongEncryption) !== 0;
}

export function encryptedDirectoryError(): ZipError {
  const facts = "The archive's central directory is encrypted with PKWARE's strong encryption";
  return new ZipError('UNSUPPORTED_ENCRYPTION', `${facts}, which zipflume cannot read. Open it with SecureZIP.`);
}

export function truncatedError(where: string, entry?: string): ZipError {
  return new ZipError('TRUNCATED', `The archive is truncated: it ends ${where}. Download or copy it again.`, { entry });
}

/** The error for a file that starts with `head` and has no end record. */
export function missingEndError(head: Uint8Array): ZipError {
  const text = asLatin1(head);
  if (text === '') return new ZipError('NOT_A_ZIP', 'This is not a ZIP archive: it is empty (0 bytes).');
  if (uint32At(head, 0) === Signature.split) {
    const advice = 'Keep all parts in one folder and open the last, whose name ends in .zip.';
    return new ZipError('MISSING_PART', `This is only the first part of a split archive. ${advice}`);
  }
  const cutInSignature = 'PK\x03\x04'.startsWith(text) || 'PK\x05\x06'.startsWith(text.slice(0, 4));
  if (startsLikeZip(head) || cutInSignature) return truncatedError('without an end record');
  if (/^(\xef\xbb\xbf)?\s*</.test(text)) {
    const kind = /<(!doctype html|html|head|body|h1|title)\b/i.test(text) ? 'an HTML page' : 'an HTML or XML document';
    return new ZipError('NOT_A_ZIP', `This is not a ZIP archive but ${kind}, perhaps an error or sign-in page.`);
  }
  return new ZipError('NOT_A_ZIP', 'This is not a ZIP archive: it has no end record. If it is one, it is truncated.');
}
