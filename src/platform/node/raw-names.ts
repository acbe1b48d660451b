// Carries file names that are not UTF-8 in strings. A byte that belongs to no valid sequence becomes the lone surrogate
// U+DC00 plus its value, which no valid name holds, and becomes that byte again when the system is called.
import { isUtf8 } from 'node:buffer';

const ESCAPE_BASE = 0xdc00;
const ESCAPE = /([\udc80-\udcff])/u;
const LONGEST_SEQUENCE = 4;

/** Whether this system takes any bytes for a name. Windows and macOS take only Unicode. */
export const TAKES_RAW_NAMES = process.platform !== 'win32' && process.platform !== 'darwin';

/** The name as text, from which `systemPath` gives the same bytes back. */
export function textOfName(bytes: Uint8Array): string {
  const buffer = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  if (isUtf8(buffer)) return buffer.toString();
  let text = '';
  for (let start = 0; start < buffer.length; ) {
    let length = 1;
    while (length <= LONGEST_SEQUENCE && !isUtf8(buffer.subarray(start, start + length))) length++;
    const isValid = length <= LONGEST_SEQUENCE;
    text += isValid
      ? buffer.toString('utf8', start, start + length)
      : String.fromCharCode(ESCAPE_BASE + (buffer[start] as number));
    start += isValid ? length : 1;
  }
  return text;
}

/** The path as the functions of `node:fs` need it. */
export function systemPath(path: string): string | Buffer {
  if (!ESCAPE.test(path)) return path;
  // Splitting by a group puts the escapes at the odd places.
  const parts = path.split(ESCAPE);
  return Buffer.concat(
    parts.map((part, index) => Buffer.from(index % 2 ? [part.charCodeAt(0) - ESCAPE_BASE] : Buffer.from(part))),
  );
}
