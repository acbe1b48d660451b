// Reads the names that `zip -@` takes from standard input.

import { ZipError } from '../engine/base/errors.js';
import { parentOf } from '../engine/base/name-parts.js';
import { savedText } from '../engine/base/saved-text.js';
import { openSource } from '../engine/io/source.js';
import { textOfName } from '../platform/node/raw-names.js';

/** Each name once. If folders are to be walked, as `recursive` says, what they hold is dropped from the list. */
export async function readNameList(recursive: boolean, signal: AbortSignal): Promise<string[]> {
  const chunks: Uint8Array[] = [];
  for await (const chunk of openSource(process.stdin, signal)) chunks.push(chunk);
  const paths = new Set(
    splitNames(Buffer.concat(chunks))
      .filter((path) => path !== '')
      .map((path) => path.replace(/^(\.\/+)+(?=.)/, '')),
  );
  if (paths.size === 0) throw new ZipError('INVALID_ARGUMENT', '-@ found no names on standard input.');
  const isListed = (path: string): boolean => paths.has(path) || paths.has(`${path}/`);
  const isInListedFolder = (path: string): boolean => {
    for (let folder = parentOf(path.replace(/\/$/, '')); folder !== ''; folder = parentOf(folder))
      if (isListed(folder)) return true;
    return isListed('.') && !/^(\/|\.\.?(\/|$))/.test(path);
  };
  return [...paths].filter((path) => !(recursive && isInListedFolder(path)));
}

/** One name on each line or, as from `find -print0`, after each NUL. Such names may hold line breaks. */
function splitNames(bytes: Buffer): string[] {
  const isUtf16 = bytes[0] === 0xff || bytes[0] === 0xfe || bytes[0] === 0 || (bytes[1] === 0 && bytes.at(-2) === 0x0a);
  if (!isUtf16 && bytes.includes(0)) return textOfName(bytes).split('\0');
  return (savedText(bytes) ?? textOfName(bytes)).split(/\r?\n/);
}
