// Reads small files as editors and shells really save them: keys, passwords and lists of names.
import { ZipError } from './errors.js';

const LINE_FEED = 0x0a;
const CARRIAGE_RETURN = 0x0d;

/** Windows PowerShell's `>` writes UTF-16 with a byte-order mark. Without one, ASCII shows as every other byte zero. */
function encodingOf(bytes: Uint8Array): string {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return 'utf-16le';
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return 'utf-16be';
  if (bytes.length % 2 === 0) {
    if (bytes.every((byte, index) => (byte === 0) === (index % 2 === 1))) return 'utf-16le';
    if (bytes.every((byte, index) => (byte === 0) === (index % 2 === 0))) return 'utf-16be';
  }
  return 'utf-8';
}

/**
 * The text of a small file as an editor or a shell saved it, in UTF-8 or UTF-16, with no byte-order mark and with `\n`
 * for every line ending. Gives `undefined` if the bytes are not valid in either encoding.
 */
export function savedText(bytes: Uint8Array): string | undefined {
  try {
    return new TextDecoder(encodingOf(bytes), { fatal: true }).decode(bytes).replace(/\r\n?/g, '\n');
  } catch {
    return undefined;
  }
}

/** The first line of a password file, spaces included. A line in a legacy code page is given as its bytes. */
export function passwordFromFile(bytes: Uint8Array): string | Uint8Array {
  const password = savedText(bytes)?.split('\n', 1)[0] ?? firstLine(bytes);
  if (password.length === 0) {
    throw new ZipError('INVALID_ARGUMENT', 'The first line of the password file is empty. Put the password there');
  }
  return password;
}

function firstLine(bytes: Uint8Array): Uint8Array {
  const end = bytes.findIndex((byte) => byte === LINE_FEED || byte === CARRIAGE_RETURN);
  return end < 0 ? bytes : bytes.subarray(0, end);
}
