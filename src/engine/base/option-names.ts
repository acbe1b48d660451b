// Catches a mistyped option, or another library's name for one. Ignoring `pasword` would write an unencrypted archive.
// Any other unknown key passes, since programs share one object of options between calls and add keys of their own.
import { quote, ZipError } from './errors.js';

/** The options of all calls together. A test holds this list to the declared types. */
export const OPTION_NAMES: ReadonlySet<string> = new Set(
  `accessed align
  base bufferBytes
  chunkBytes cipher close comment contentType created cwd decrypt duplicates
  encoding encryption entryComment etag exclude externalAttributes extraFields extras
  fetch filename first flatten followLinks force
  gitignore
  headers
  idleTimeout include integrity internalAttributes iv jobSize
  keepExisting key keyFile
  level links
  maxDepth maxDirectorySize maxEntries maxSize method minVersion mode modified normalizeModes
  onNoWorker onProgress onWarning overwrite
  packageName packageVersion password patches preamble prefetch publicKey queue
  recompress redis rename repair replace reproducible request retries
  sandbox salvage signKey signal signature sizeHint skipUnreadable sozip split strict strip sync
  threads timeZone totalBytes
  unicodeExtra update utf8Fallback utf8Flag
  verify
  workerTimeout
  zip64`.split(/\s+/),
);

/** What archiver, fflate, zip.js, JSZip, yazl, tar, decompress and their like call our options. */
const PEER_NAMES: Readonly<Record<string, readonly string[]>> = {
  exclude: ['ignore', 'ignores', 'ignored', 'ignorePatterns', 'excludePatterns', 'excluded', 'exclusions', 'skip'],
  include: ['filter', 'glob', 'pattern'],
  password: ['pass', 'passphrase', 'passwd', 'pwd', 'rawPassword', 'encryptionMethod'],
  signKey: ['privateKey'],
  level: ['zlib', 'compressionLevel', 'compressionOptions'],
  method: ['store', 'compress', 'compression', 'compressionMethod'],
  zip64: ['forceZip64', 'forceZip64Format'],
  modified: ['mtime', 'lastModDate'],
  followLinks: ['follow', 'followSymlinks', 'followSymbolicLinks', 'dereference'],
  timeZone: ['forceLocalTime'],
  encoding: ['filenameEncoding', 'nameEncoding'],
  strip: ['stripComponents'],
  signal: ['abortSignal'],
  integrity: ['checksum', 'sha256'],
};

/** Words that programs use for their own ends, and that happen to lie next to an option. */
const OTHER_WORDS = [
  'create',
  'updated',
  'comments',
  'requests',
  'link',
  'closed',
  'filenames',
  'levels',
  'methods',
  'signals',
  'stripe',
  'forced',
  'queued',
  'queues',
];

export function checkOptionNames(options: object): void {
  for (const key in options) {
    if (OPTION_NAMES.has(key) || Reflect.get(options, key) === undefined) continue;
    const meant = optionMeantBy(key);
    if (meant === undefined) continue;
    // A program that gives the real option too knows its name, but a second list of exclusions would still be lost.
    if (meant !== 'exclude' && Reflect.get(options, meant) !== undefined) continue;
    throw new ZipError('INVALID_ARGUMENT', `${quote(key)} is not an option of zipflume. Did you mean ${meant}?`);
  }
}

function optionMeantBy(key: string): string | undefined {
  if (OTHER_WORDS.includes(key)) return undefined;
  const typed = key.toLowerCase().replace(/[-_]/g, '');
  const names = [...OPTION_NAMES];
  return (
    Object.keys(PEER_NAMES).find((name) => PEER_NAMES[name]?.some((other) => other.toLowerCase() === typed)) ??
    names.find((name) => name.toLowerCase() === typed) ??
    names.find((name) => isSlip(typed, name.toLowerCase()))
  );
}

/** The shorter a name, the more real words lie beside it, so the less may differ. */
function isSlip(typed: string, name: string): boolean {
  if (name.length < 5 || typed[0] !== name[0]) return false;
  return isWithinEdits(typed, name, name.length >= 12 ? 2 : 1, name.length > 5);
}

/** An edit drops or adds a letter, swaps two neighbours or, if `mayReplace`, puts one letter for another. */
function isWithinEdits(left: string, right: string, edits: number, mayReplace: boolean): boolean {
  let same = 0;
  while (same < left.length && left[same] === right[same]) same++;
  if (same === left.length && same === right.length) return true;
  if (edits === 0) return false;
  const rest = (fromLeft: number, fromRight: number): boolean =>
    isWithinEdits(left.slice(same + fromLeft), right.slice(same + fromRight), edits - 1, mayReplace);
  const isSwap = left[same] === right[same + 1] && left[same + 1] === right[same];
  return rest(1, 0) || rest(0, 1) || (mayReplace && rest(1, 1)) || (isSwap && rest(2, 2));
}
