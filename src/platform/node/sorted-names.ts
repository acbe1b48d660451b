// Lists a folder for a walk, in an order that is the same on every system, and with no byte of a name lost.
import { readdirSync } from 'node:fs';
import { systemPath, TAKES_RAW_NAMES, textOfName } from './raw-names.js';

/** The names in a folder, in the order of their bytes. */
export function sortedNames(folder: string): string[] {
  const path = systemPath(folder);
  const names = readdirSync(path);
  // Node puts this character in place of the bytes that it cannot decode.
  if (!TAKES_RAW_NAMES || !names.some((name) => name.includes('\ufffd'))) return names.sort(byCodePoint);
  return readdirSync(path, 'buffer').sort(Buffer.compare).map(textOfName);
}

/** The order of the names' UTF-8 bytes. It differs from JavaScript's own only where surrogates meet U+E000 and above. */
function byCodePoint(left: string, right: string): number {
  let index = 0;
  while (index < left.length && left.charCodeAt(index) === right.charCodeAt(index)) index++;
  return (left.codePointAt(index) ?? -1) - (right.codePointAt(index) ?? -1);
}
