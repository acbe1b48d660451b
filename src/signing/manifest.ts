// The text of a manifest, as docs/package-format.md specifies it. Every later release must read format 1.
import { createHash } from 'node:crypto';
import { quote, ZipError } from '../engine/base/errors.js';
import type { Lane } from '../engine/pool/lane.js';
import { openLane } from '../platform/threads.js';
import { LargeMap } from './large-lists.js';

/** The name of a signed package's first entry. */
export const MANIFEST_NAME = '.zipflume-manifest';

/** What a signed package says about one of its entries. */
export interface ManifestEntry {
  /** The entry's name in the archive. A folder's ends in `/`. */
  name: string;
  /** What the entry is installed as. */
  type: 'file' | 'directory' | 'symlink';
  /** Permission bits, without the file type. */
  mode: number;
  /** The length of a file's content or of a link's target. Zero for a folder. */
  size: number;
  /** The SHA-256 of the same bytes, in lower-case hex. */
  sha256: string;
}

export interface Manifest {
  name?: string;
  version?: string;
  /** In the order of the archive, without the manifest itself. */
  entries: ManifestEntry[];
}

const LINE_FEED = 0x0a;
const LINES_PER_BLOCK = 512;
/** A name of 65,535 bytes fits even if every byte needs a six-character escape. */
const LONGEST_LINE = 400_000;
const ENTRY_LINE = /^(file|directory|symlink) ([0-7]{4}) (0|[1-9]\d{0,15}) ([\da-f]{64}) (".*")$/s;
const FIELD_LINE = /^(name|version) (".*")$/s;
const UNSAFE_PART = /(^|\/)\.{0,2}(\/|$)|\0/;

/** Parses bytes whose signature has been checked. */
export async function parseManifest(bytes: Uint8Array, lane: Lane = openLane({})): Promise<Manifest> {
  const manifest: Manifest = { entries: [] };
  const lines = linesOf(bytes);
  const format = lines.next().value ?? '';
  if (format !== 'format 1') {
    throw invalid(`starts with ${quote(format)}, not "format 1". A later format needs a later zipflume`);
  }
  const problemWith = entryRules();
  for (const line of lines) {
    const entry = parseEntry(line);
    if (!entry) {
      addField(manifest, line);
      continue;
    }
    const problem = problemWith(entry);
    if (problem) throw invalid(`lists ${quote(entry.name)}, which ${problem}`);
    if (manifest.entries.push(entry) % LINES_PER_BLOCK === 0) await lane.yieldIfDue();
  }
  return manifest;
}

function invalid(problem: string): ZipError {
  return new ZipError('INVALID_MANIFEST', `The package's manifest ${problem}`);
}

function* linesOf(bytes: Uint8Array): Generator<string, undefined> {
  const decoder = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });
  for (let start = 0; start < bytes.length; ) {
    const end = bytes.indexOf(LINE_FEED, start);
    if (end < 0 || end - start > LONGEST_LINE) throw invalid(`has an unfinished or overlong line at byte ${start}`);
    try {
      yield decoder.decode(bytes.subarray(start, end));
    } catch {
      throw invalid(`has a line that is not UTF-8 at byte ${start}`);
    }
    start = end + 1;
  }
}

function parseString(json: string | undefined): string | undefined {
  try {
    return json === undefined ? undefined : JSON.parse(json);
  } catch {
    return undefined;
  }
}

function parseEntry(line: string): ManifestEntry | undefined {
  const [, type, mode = '', size, sha256 = '', json] = ENTRY_LINE.exec(line) ?? [];
  const name = parseString(json);
  if (name === undefined) return undefined;
  return { name, type: type as ManifestEntry['type'], mode: Number.parseInt(mode, 8), size: Number(size), sha256 };
}

/** The name comes before the version, both come before the entries, and neither comes twice. */
function addField(manifest: Manifest, line: string): void {
  const [, field, json] = FIELD_LINE.exec(line) ?? [];
  const value = parseString(json);
  const allowed = isLabel(value) && manifest.entries.length === 0 && manifest.version === undefined;
  if (allowed && field === 'version') manifest.version = value;
  else if (allowed && manifest.name === undefined) manifest.name = value;
  else throw invalid(`has a malformed or misplaced line: ${quote(line)}`);
}

export function isLabel(value: unknown): value is string {
  return typeof value === 'string' && /^[^\p{Cc}\p{Cs}]{1,255}$/u.test(value);
}

/** Gives a function that is shown each entry in turn, and says what is wrong with it. */
function entryRules(): (entry: ManifestEntry) => string | undefined {
  const seen = new LargeMap<true>();
  const digestOfNothing = createHash('sha256').digest('hex');
  return ({ name, type, size, sha256 }) => {
    const isFolder = type === 'directory';
    if (name.endsWith('/') !== isFolder) return 'must end in a slash if it is a folder, and only then';
    const path = isFolder ? name.slice(0, -1) : name;
    if (UNSAFE_PART.test(path) || /\p{Cs}/u.test(path)) return 'is not a plain relative path';
    if (path === MANIFEST_NAME) return 'has the name reserved for the manifest';
    if (!seen.add(path, true)) return 'appears twice';
    if (!Number.isSafeInteger(size)) return 'is too large';
    if (isFolder && (size !== 0 || sha256 !== digestOfNothing)) return 'is a folder with content';
    return undefined;
  };
}
