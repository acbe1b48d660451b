// Holds an archive to its signed manifest: each entry before it is extracted, each file once it is whole, and the
// central directory at the end.

import { entryError, quote, withRemedy, ZipError, type ZipErrorCode } from '../engine/base/errors.js';
import { option, remedy } from '../engine/base/remedies.js';
import { WriteCursor } from '../engine/format/cursor.js';
import type { Entry } from '../engine/read/entry.js';
import type { ReadableEntry } from '../engine/read/readable-entry.js';
import { MANIFEST_NAME, type Manifest, type ManifestEntry } from '../signing/manifest.js';
import { checkManifestSize } from '../signing/signed-manifest.js';
import type { ManifestOpener } from './trust.js';

/** How altered content shows before its digest is known. */
const DAMAGE: readonly ZipErrorCode[] = ['CORRUPT_DATA', 'CRC_MISMATCH', 'SIZE_MISMATCH'];

function isDamage(error: unknown): error is ZipError {
  return error instanceof ZipError && DAMAGE.includes(error.code);
}

function mismatch(name: string, problem: string, cause?: unknown): ZipError {
  return entryError('MANIFEST_MISMATCH', name, `${problem}. The package is damaged or altered.`, cause);
}

function differs(name: string, what: string, found: string | number, signed: string | number): ZipError {
  return mismatch(name, `has the ${what} ${found}, but the signed manifest says ${signed}`);
}

export class ManifestCheck {
  readonly #awaited: Map<string, ManifestEntry>;
  readonly #admitted = new Map<Entry, ManifestEntry>();
  readonly #unverified = new Set<ManifestEntry>();

  private constructor(readonly manifest: Manifest) {
    this.#awaited = new Map(manifest.entries.map((listed) => [listed.name, listed]));
  }

  /** `first` is the first entry of the archive, if it has any. */
  static async open(
    first: Pick<ReadableEntry, 'entry' | 'content'> | undefined,
    openManifest: ManifestOpener,
  ): Promise<ManifestCheck> {
    if (first?.entry.name !== MANIFEST_NAME) {
      const found = first ? quote(first.entry.name) : 'no entry';
      throw withRemedy(
        new ZipError('MANIFEST_MISSING', `Expected the package to start with a signed manifest, found ${found}.`),
        remedy`It was altered, or not made with ${option('signKey')}. If it has a detached signature, give ${option('signature')}.`,
      );
    }
    checkManifestSize(first.entry.size ?? 0);
    const content = new WriteCursor();
    try {
      for await (const piece of first.content()) {
        checkManifestSize(content.length + piece.length);
        content.bytes(piece);
      }
    } catch (cause) {
      if (!isDamage(cause)) throw cause;
      throw new ZipError('BAD_SIGNATURE', "The package's manifest is damaged or altered", { cause });
    }
    return new ManifestCheck(openManifest(content.view()));
  }

  /** Call it before anything is written for the entry. */
  admit(entry: Entry): ManifestEntry {
    const { name, size } = entry;
    const listed = this.#awaited.get(name);
    if (!listed) throw mismatch(name, 'is not in the signed manifest, or comes twice');
    if (size !== undefined && size !== listed.size) throw differs(name, 'size', size, listed.size);
    this.#awaited.delete(name);
    this.#admitted.set(entry, listed);
    if (listed.type !== 'directory') this.#unverified.add(listed);
    return listed;
  }

  /** Admits the entry. Content whose header states no size is stopped once it passes the signed one. */
  guard(readable: ReadableEntry): ReadableEntry {
    const listed = this.admit(readable.entry);
    if (readable.entry.size !== undefined) return readable;
    return { ...readable, content: () => upToSize(readable.content(), listed) };
  }

  checkFile(entry: Entry, sha256: string): ManifestEntry {
    const listed = this.#admitted.get(entry) as ManifestEntry;
    if (sha256 !== listed.sha256) throw differs(listed.name, 'SHA-256', sha256, listed.sha256);
    this.#unverified.delete(listed);
    return listed;
  }

  /** Call it once every entry is admitted and has its central header, which alone tells type and mode. */
  checkDirectory(): void {
    for (const name of this.#awaited.keys()) throw mismatch(name, 'is in the signed manifest, but not in the package');
    for (const [{ name, type, mode }, listed] of this.#admitted) {
      if (name !== listed.name) throw differs(listed.name, 'name', quote(name), quote(listed.name));
      if (type !== listed.type) throw differs(name, 'type', type, listed.type);
      if (mode !== listed.mode) throw differs(name, 'mode', mode?.toString(8) ?? 'none', listed.mode.toString(8));
    }
  }

  /** The last word, once the extraction has ended. */
  finish(): void {
    this.checkDirectory();
    for (const { name } of this.#unverified) throw mismatch(name, 'gave no content to check');
  }

  /** Content that does not decode is not what was signed, and that is the error to report. */
  explain(error: unknown): unknown {
    if (!isDamage(error) || error.entry === undefined) return error;
    return mismatch(error.entry, 'does not decode to the content that was signed', error);
  }
}

async function* upToSize(content: AsyncIterable<Uint8Array>, listed: ManifestEntry): AsyncGenerator<Uint8Array> {
  let size = 0;
  for await (const piece of content) {
    size += piece.length;
    if (size > listed.size) throw mismatch(listed.name, `is longer than the ${listed.size} bytes that were signed`);
    yield piece;
  }
}
