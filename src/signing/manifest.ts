// The text of a manifest, as docs/package-format.md specifies it. Every later release must read format 1.
import { isUtf8 } from 'node:buffer';
import { quote, ZipError } from '../engine/base/errors.js';
import { withoutSlash } from '../engine/base/name-parts.js';
import type { Lane } from '../engine/pool/lane.js';
import { NameIndex } from '../engine/read/name-index.js';
import { openLane } from '../platform/threads.js';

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

const TYPES = ['file', 'directory', 'symlink'] as const;
const DIGEST_BYTES = 32;
const DIGEST_OF_NOTHING = 'e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855';
const PAGE_ENTRIES = 256;
const LINE_FEED = 0x0a;
/** Decoded and parsed between two turns of the event loop. */
const BLOCK_BYTES = 32 * 1024;
/** That of an empty file with a name of one letter. */
const SHORTEST_LINE = 81;
/** A name of 65,535 bytes fits even if every byte needs a six-character escape. */
const LONGEST_LINE = 400_000;
const ENTRY_LINE = /^(file|directory|symlink) ([0-7]{4}) (0|[1-9]\d{0,15}) ([\da-f]{64}) (".*")$/s;
const FIELD_LINE = /^(name|version) (".*")$/s;
const UNSAFE_PART = /(^|\/)\.{0,2}(\/|$)|\0|\p{Cs}/u;

/**
 * The entries stand in the order of the archive, without the manifest itself. Each has a *place* in typed columns, so
 * that a million need no objects. The columns are made for the most that the text can hold: untouched, they cost nothing.
 */
export class Manifest {
  name: string | undefined;
  version: string | undefined;
  count = 0;
  /** The size of all content. */
  totalBytes = 0;
  readonly #types: Uint8Array;
  readonly #modes: Uint16Array;
  readonly #sizes: Float64Array;
  readonly #digests: Buffer;
  /** The names of each full page as one string, and where each ends in it. */
  readonly #pages: string[] = [];
  readonly #nameEnds: Uint32Array;
  /** What is not in a page yet. Converting many at once takes a fraction of the time. */
  #latest = { names: [] as string[], digests: '' };
  readonly #byPath: NameIndex;

  constructor(textBytes: number) {
    const most = Math.floor(textBytes / SHORTEST_LINE);
    this.#types = new Uint8Array(most);
    this.#modes = new Uint16Array(most);
    this.#sizes = new Float64Array(most);
    this.#digests = Buffer.alloc(DIGEST_BYTES * most);
    this.#nameEnds = new Uint32Array(most);
    this.#byPath = new NameIndex(most, (place) => withoutSlash(this.nameAt(place)));
  }

  /** An object for each entry. */
  get entries(): ManifestEntry[] {
    return Array.from({ length: this.count }, (_, place) => this.entryAt(place));
  }

  entryAt(place: number): ManifestEntry {
    const sha256 = this.#digests.toString('hex', DIGEST_BYTES * place, DIGEST_BYTES * (place + 1));
    const [mode, size] = [this.modeAt(place), this.sizeAt(place)];
    return { name: this.nameAt(place), type: this.typeAt(place), mode, size, sha256 };
  }

  nameAt(place: number): string {
    const inPage = place % PAGE_ENTRIES;
    const page = this.#pages[(place - inPage) / PAGE_ENTRIES];
    if (page === undefined) return this.#latest.names[inPage] as string;
    return page.slice(inPage === 0 ? 0 : this.#nameEnds[place - 1], this.#nameEnds[place]);
  }

  typeAt(place: number): ManifestEntry['type'] {
    return TYPES[this.#types[place] as number] as ManifestEntry['type'];
  }

  modeAt(place: number): number {
    return this.#modes[place] as number;
  }

  sizeAt(place: number): number {
    return this.#sizes[place] as number;
  }

  /** Whether `digests` holds the entry's SHA-256 from `start` on. */
  hasDigest(place: number, digests: Uint8Array, start: number): boolean {
    const own = this.#digests;
    const shift = DIGEST_BYTES * place - start;
    let differences = 0;
    for (let at = start; at < start + DIGEST_BYTES; at++)
      differences |= (own[at + shift] as number) ^ (digests[at] ?? 256);
    return differences === 0;
  }

  /** -1 if no entry has exactly this name. `likely` is tried first. */
  placeOf(name: string, likely = 0): number {
    if (likely < this.count && this.nameAt(likely) === name) return likely;
    const place = this.#byPath.find(withoutSlash(name));
    return place >= 0 && this.nameAt(place) === name ? place : -1;
  }

  /** Says what is wrong with the entry, if it cannot be added. */
  add({ name, type, mode, size, sha256 }: ManifestEntry): string | undefined {
    const isFolder = type === 'directory';
    if ((name[name.length - 1] === '/') !== isFolder) return 'must end in a slash if it is a folder, and only then';
    const path = isFolder ? name.slice(0, -1) : name;
    if (UNSAFE_PART.test(path)) return 'is not a plain relative path';
    if (path === MANIFEST_NAME) return 'has the name reserved for the manifest';
    if (!Number.isSafeInteger(size)) return 'is too large';
    if (isFolder && (size !== 0 || sha256 !== DIGEST_OF_NOTHING)) return 'is a folder with content';
    const place = this.count++;
    const latest = this.#latest;
    this.#nameEnds[place] = (latest.names.length > 0 ? (this.#nameEnds[place - 1] as number) : 0) + name.length;
    latest.digests += sha256;
    if (latest.names.push(name) === PAGE_ENTRIES) this.closePage();
    this.#types[place] = TYPES.indexOf(type);
    this.#modes[place] = mode;
    this.#sizes[place] = size;
    this.totalBytes += size;
    return this.#byPath.add(place, this.#byPath.hashOf(path)) === place ? undefined : 'appears twice';
  }

  /** Call it after the last entry too. */
  closePage(): void {
    const { names, digests } = this.#latest;
    this.#digests.write(digests, DIGEST_BYTES * PAGE_ENTRIES * this.#pages.length, 'hex');
    this.#pages.push(names.join(''));
    this.#latest = { names: [], digests: '' };
  }
}

/** Parses bytes whose signature has been checked. */
export async function parseManifest(bytes: Uint8Array, lane: Lane = openLane({})): Promise<Manifest> {
  const manifest = new Manifest(bytes.length);
  const text = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  let start = 0;
  do {
    const end = text.indexOf(LINE_FEED, Math.min(start + BLOCK_BYTES, text.length - 1));
    if (end < 0 || end - text.lastIndexOf(LINE_FEED, end - 1) > LONGEST_LINE)
      throw invalid(`has an unfinished or overlong line after byte ${start}`);
    if (!isUtf8(text.subarray(start, end))) throw invalid(`has a line that is not UTF-8 after byte ${start}`);
    const lines = text.toString('utf8', start, end).split('\n');
    const format = start === 0 ? lines.shift() : 'format 1';
    if (format !== 'format 1')
      throw invalid(`starts with ${quote(format ?? '')}, not "format 1". A later format needs a later zipflume`);
    for (const line of lines) addLine(manifest, line);
    start = end + 1;
    await lane.yieldIfDue();
  } while (start < text.length);
  manifest.closePage();
  return manifest;
}

function invalid(problem: string): ZipError {
  return new ZipError('INVALID_MANIFEST', `The package's manifest ${problem}`);
}

function parseString(json: string | undefined): string | undefined {
  try {
    return json === undefined ? undefined : JSON.parse(json);
  } catch {
    return undefined;
  }
}

function addLine(manifest: Manifest, line: string): void {
  const match = ENTRY_LINE.exec(line);
  const name = parseString(match?.[5]);
  if (match && name !== undefined) {
    const type = match[1] as ManifestEntry['type'];
    const mode = Number.parseInt(match[2] as string, 8);
    const problem = manifest.add({ name, type, mode, size: Number(match[3]), sha256: match[4] as string });
    if (problem) throw invalid(`lists ${quote(name)}, which ${problem}`);
    return;
  }
  // The name comes before the version, both come before the entries, and neither comes twice.
  const [, field, json] = FIELD_LINE.exec(line) ?? [];
  const value = parseString(json);
  const allowed = isLabel(value) && manifest.count === 0 && manifest.version === undefined;
  if (allowed && field === 'version') manifest.version = value;
  else if (allowed && manifest.name === undefined) manifest.name = value;
  else throw invalid(`has a malformed or misplaced line: ${quote(line)}`);
}

export function isLabel(value: unknown): value is string {
  return typeof value === 'string' && /^[^\p{Cc}\p{Cs}]{1,255}$/u.test(value);
}
