// Reads the `integrity` option: a digest in any usual spelling, or a list of digests by file name, as in SHA256SUMS.

import { quote, ZipError } from '../engine/base/errors.js';
import { ignore } from '../engine/io/waiting.js';
import { fromBase64 } from './base64.js';
import type { Digest, Integrity } from './digest.js';

/** Hears, in a whole sentence, of an argument that is used although it looks like a mistake. It may throw. */
export type Doubt = (facts: string) => void;

interface Listed extends Digest {
  /** The file that it is given for, if any. */
  file: string | undefined;
}

/** The length of each digest, strongest first. */
const LENGTHS = new Map(Object.entries({ sha512: 64, sha384: 48, sha256: 32, sha1: 20, md5: 16 }));
/** Also as `SHA-256`, and as OpenSSL 3's `SHA2-256`. */
const LABEL = '(md5|sha-?1|sha(?:2?-)?(?:256|384|512))';
const LABELLED = new RegExp(`^${LABEL}[-:=]([^?]*)`, 'i');
const LABEL_APART = new RegExp(String.raw`(?<!\S)${LABEL}(?:[ \t]*[:=][ \t]*|[ \t]+)(?=[\w+/-]{20})`, 'gi');
const WRAPPED = new RegExp(String.raw`(?<!\S)${LABEL}[-:=]([\w+/-]+(?:[ \t]*\n[ \t]*[\w+/=-]+){1,2})`, 'gi');
/** What `sha256sum --tag`, BSD's tools and `openssl dgst` print. */
const TAGGED_LINE = new RegExp(String.raw`^(?:${LABEL} ?)?\((.*)\) ?= ?(\S+)$`, 'i');
/** Subresource Integrity skips the algorithms that it does not know. */
const OTHER_ALGORITHM = /^[a-z\d]+-[\w+/-]{20,}={0,2}$/i;
const STANDARD_INPUT = ['', '-', 'stdin'];

/**
 * Of several values, only those of the strongest algorithm count, as in Subresource Integrity. Unlike there, having no
 * usable value is an error and not a pass. Values that are given for files count only for the file at `sourceName`.
 */
export function parseIntegrity(given: string, sourceName?: string, doubt: Doubt = ignore): Integrity {
  const text = String(given).replace(/\r\n?/g, '\n');
  const lines = text.replace(LABEL_APART, '$1:').replace(WRAPPED, unwrap).split('\n');
  const listed = lines.flatMap((line) => parseLine(line.trim()));
  const digests = listed.length > 0 ? forSource(listed, sourceName, doubt) : parseUnlabelled(text);
  for (const algorithm of LENGTHS.keys()) {
    const [first, ...rest] = digests.filter((digest) => digest.algorithm === algorithm);
    if (first) return [first, ...rest];
  }
  throw invalid(
    `Expected a digest such as sha256-BASE64 or sha256:HEX (or sha384, sha512, sha1, md5), found ${quote(text)}`,
  );
}

function invalid(message: string): ZipError {
  return new ZipError('INVALID_ARGUMENT', message);
}

function algorithmOf(label: string): string {
  return label.toLowerCase().replace(/2?-/, '');
}

function decode(algorithm: string, value: string): Digest | undefined {
  const length = LENGTHS.get(algorithm);
  const notation = /^[\da-f]+$/i.test(value) && value.length / 2 === length ? 'hex' : 'base64';
  const bytes = notation === 'hex' ? Buffer.from(value, 'hex') : fromBase64(value);
  return bytes && bytes.length === length ? { algorithm, bytes, notation } : undefined;
}

/** Without a label, the length tells the algorithm. */
function decodeAs(notation: Digest['notation'], value: string): Digest | undefined {
  return [...LENGTHS.keys()].map((name) => decode(name, value)).find((digest) => digest?.notation === notation);
}

/** `base64` and `xxd -p` break long lines. Joins as many of them as make a whole digest. */
function unwrap(whole: string, label: string, value: string): string {
  const lines = value.split('\n').map((line) => line.trim());
  const count = lines.findIndex((_, last) => decode(algorithmOf(label), lines.slice(0, last + 1).join(''))) + 1;
  return count === 0 ? whole : [`${label}:${lines.slice(0, count).join('')}`, ...lines.slice(count)].join('\n');
}

/** A text that is nothing but one value. Hex that was cut short must not pass for base64. */
function parseUnlabelled(text: string): Digest[] {
  const value = text.replace(/\s/g, '');
  const digest = LABELLED.test(value) ? undefined : decodeAs(/^[\da-f]+$/i.test(value) ? 'hex' : 'base64', value);
  return digest ? [digest] : [];
}

/** Whatever stands beside the digests of a line is the name of their file. */
function parseLine(line: string): Listed[] {
  if (line.startsWith('#')) return [];
  // sha256sum starts a line with a backslash if it has escaped the name.
  if (line.startsWith('\\')) return parseLine(line.replace(/^\\+/, '').replaceAll('\\\\', '\\'));
  const [, tag, tagged, taggedValue] = TAGGED_LINE.exec(line) ?? [];
  const digests: Digest[] = [];
  const rest = (taggedValue ? `${tag ? `${tag}:` : ''}${taggedValue}` : line).replace(/\S+/g, (word) => {
    const [, label, value = ''] = LABELLED.exec(word) ?? [];
    const digest = label ? decode(algorithmOf(label), value) : decodeAs('hex', word);
    if (digest) digests.push(digest);
    // A file may be called sha256-tools.zip.
    else if (label && !value.includes('.') && digests[0]?.notation !== 'hex') throw cutShort(algorithmOf(label), value);
    return digest || (digests[0]?.notation !== 'hex' && OTHER_ALGORITHM.test(word)) ? '' : word;
  });
  const file = tagged ?? rest.trim().replace(/^\*|:$/g, '');
  return digests.map((digest) => ({ ...digest, file: STANDARD_INPUT.includes(file) ? undefined : file }));
}

function cutShort(algorithm: string, value: string): ZipError {
  const length = LENGTHS.get(algorithm) as number;
  return invalid(
    `Expected a ${algorithm} digest of ${length * 2} hex digits or ${Math.ceil(length / 3) * 4} base64 characters, ` +
      `found ${quote(value)}. Check that all of it was copied`,
  );
}

/** How many parts two paths share at their ends. */
function sharedParts(left: string, right: string): number {
  const [first = [], second = []] = [left, right].map((path) => path.normalize().split(/[/\\]/).reverse());
  const index = first.findIndex((part, at) => part !== second[at]);
  return index < 0 ? first.length : index;
}

/** Otherwise a server could pass off one listed file, such as an old version, as another. */
function forSource(listed: Listed[], sourceName: string | undefined, doubt: Doubt): Digest[] {
  const files = [...new Set(listed.flatMap(({ file }) => file ?? []))];
  const [only] = files;
  if (only === undefined) return listed;
  const scores = files.map((file) => (sourceName === undefined ? 0 : sharedParts(file, sourceName)));
  const best = scores.reduce((most, score) => Math.max(most, score));
  const source = quote(sourceName?.split(/[/\\]/).at(-1) ?? '');
  if (files.length === 1) {
    // One line allows only one file, whatever the source is called.
    if (best === 0 && sourceName !== undefined)
      doubt(`The digest is given for ${quote(only)}, but the source is ${source}.`);
    return listed;
  }
  const advice = 'Give only the line of the package.';
  const lists = `The list has digests for ${files.length} files, such as ${quote(only)}`;
  if (sourceName === undefined) throw invalid(`${lists}, and the source has no file name to choose by. ${advice}`);
  if (best === 0) throw invalid(`${lists}, but none for ${source}. ${advice}`);
  const matching = new Set(files.filter((_, index) => scores[index] === best));
  const chosen = listed.filter(({ file }) => file !== undefined && matching.has(file));
  const [first] = chosen as [Listed];
  if (
    matching.size > 1 &&
    chosen.some(({ algorithm, bytes }) => algorithm === first.algorithm && !bytes.equals(first.bytes))
  )
    throw invalid(`The list has different digests for ${source}, in ${matching.size} folders. ${advice}`);
  return chosen;
}
