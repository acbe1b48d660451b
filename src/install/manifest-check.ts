// Holds an archive to its signed manifest: each entry before it is extracted, each file once it is whole, and the
// central directory at the end.

import { copyOf } from '../engine/base/bytes.js';
import { entryError, quote, withRemedy, ZipError, type ZipErrorCode } from '../engine/base/errors.js';
import { option, remedy } from '../engine/base/remedies.js';
import type { Lane } from '../engine/pool/lane.js';
import type { Entry } from '../engine/read/entry.js';
import type { ReadableEntry } from '../engine/read/readable-entry.js';
import type { SeekingArchive } from '../engine/read/seeking-archive.js';
import { forEachInSteps } from '../engine/read/steps.js';
import { joinInSteps, LargeMap } from '../signing/large-lists.js';
import { MANIFEST_NAME, type Manifest, type ManifestEntry } from '../signing/manifest.js';
import { checkManifestSize } from '../signing/signed-manifest.js';
import type { ManifestOpener } from './trust.js';

/** How altered content shows before its digest is known. */
const DAMAGE: readonly ZipErrorCode[] = ['CORRUPT_DATA', 'CRC_MISMATCH', 'SIZE_MISMATCH'];

const Stage = { listed: 0, admitted: 1, verified: 2 } as const;

function isDamage(error: unknown): error is ZipError {
  return error instanceof ZipError && DAMAGE.includes(error.code);
}

function mismatch(name: string, problem: string, cause?: unknown): ZipError {
  return entryError('MANIFEST_MISMATCH', name, `${problem}. The package is damaged or altered.`, cause);
}

function differs(name: string, what: string, found: string | number, signed: string | number): ZipError {
  return mismatch(name, `has the ${what} ${found}, but the signed manifest says ${signed}`);
}

/** The first entry of a package, wherever its content comes from. */
export interface FirstEntry {
  entry: { name: string; size: number | undefined };
  content(): AsyncIterable<Uint8Array>;
}

export class ManifestCheck {
  /** The size of all content. */
  totalBytes = 0;
  /** Where each name stands in the manifest. */
  readonly #places = new LargeMap<number>();
  /** By that place, how far the entry has come. */
  readonly #stages: Uint8Array;
  /** By an entry's index, since its name may still change. The manifest itself has the first index, and no place. */
  readonly #placeOfEntry: Uint32Array;
  readonly #lane: Lane;

  private constructor(
    readonly manifest: Manifest,
    lane: Lane,
  ) {
    this.#stages = new Uint8Array(manifest.entries.length);
    this.#placeOfEntry = new Uint32Array(manifest.entries.length + 1);
    this.#lane = lane;
  }

  /** `first` is the first entry of the archive, if it has any. */
  static async open(first: FirstEntry | undefined, openManifest: ManifestOpener, lane: Lane): Promise<ManifestCheck> {
    if (first?.entry.name !== MANIFEST_NAME) {
      const found = first ? quote(first.entry.name) : 'no entry';
      throw withRemedy(
        new ZipError('MANIFEST_MISSING', `Expected the package to start with a signed manifest, found ${found}.`),
        remedy`It was altered, or not made with ${option('signKey')}. If it has a detached signature, give ${option('signature')}.`,
      );
    }
    checkManifestSize(first.entry.size ?? 0);
    const pieces: Uint8Array[] = [];
    let length = 0;
    try {
      for await (const piece of first.content()) {
        length += piece.length;
        checkManifestSize(length);
        pieces.push(copyOf(piece));
      }
    } catch (cause) {
      if (!isDamage(cause)) throw cause;
      throw new ZipError('BAD_SIGNATURE', "The package's manifest is damaged or altered", { cause });
    }
    const check = new ManifestCheck(await openManifest(await joinInSteps(pieces.splice(0), lane), lane), lane);
    await check.forEachListed(({ name, size }, place) => {
      check.#places.add(name, place);
      check.totalBytes += size;
    });
    return check;
  }

  /** With pauses for the event loop. */
  forEachListed(visit: (listed: ManifestEntry, place: number) => void): Promise<void> | undefined {
    return forEachInSteps(this.manifest.entries.length, this.#lane, (place) => visit(this.#listedAt(place), place));
  }

  listedAs(name: string): ManifestEntry | undefined {
    const place = this.#places.get(name);
    return place === undefined ? undefined : this.#listedAt(place);
  }

  /** Call it before anything is written for the entry. */
  #admit(entry: Entry): ManifestEntry {
    const { name, size } = entry;
    const place = this.#places.get(name);
    if (place === undefined || this.#stages[place] !== Stage.listed)
      throw mismatch(name, 'is not in the signed manifest, or comes twice');
    const listed = this.#listedAt(place);
    if (size !== undefined && size !== listed.size) throw differs(name, 'size', size, listed.size);
    this.#stages[place] = Stage.admitted;
    this.#placeOfEntry[entry.index] = place;
    return listed;
  }

  /** Holds a whole central directory to the manifest. */
  async admitAll(archive: SeekingArchive): Promise<void> {
    await forEachInSteps(archive.count - 1, this.#lane, (step) => {
      const entry = archive.entryAt(step + 1);
      this.#admit(entry);
      this.checkCentral(entry);
    });
    this.checkAllAdmitted();
  }

  /** What the manifest says about the admitted entry with this index. */
  listedFor(index: number): ManifestEntry {
    return this.#listedAt(this.#placeOfEntry[index] as number);
  }

  /** Admits the entry. Content whose header states no size is stopped once it passes the signed one. */
  guard(readable: ReadableEntry): ReadableEntry {
    const listed = this.#admit(readable.entry);
    if (readable.entry.size !== undefined) return readable;
    return { ...readable, content: () => upToSize(readable.content(), listed) };
  }

  /** `digests` holds the SHA-256 of the entry's file from `start` on. */
  checkFile(entry: Entry, digests: Uint8Array, start: number): void {
    const place = this.#placeOfEntry[entry.index] as number;
    const listed = this.#listedAt(place);
    const sha256 = Buffer.from(digests.subarray(start, start + 32)).toString('hex');
    if (sha256 !== listed.sha256) throw differs(listed.name, 'SHA-256', sha256, listed.sha256);
    this.#stages[place] = Stage.verified;
  }

  /** For an admitted entry with its central header, which alone tells type and mode. */
  checkCentral({ index, name, type, mode }: Entry): void {
    const listed = this.listedFor(index);
    if (name !== listed.name) throw differs(listed.name, 'name', quote(name), quote(listed.name));
    if (type !== listed.type) throw differs(name, 'type', type, listed.type);
    if (mode !== listed.mode) throw differs(name, 'mode', mode?.toString(8) ?? 'none', listed.mode.toString(8));
  }

  checkAllAdmitted(): void {
    const place = this.#stages.indexOf(Stage.listed);
    if (place >= 0) throw mismatch(this.#listedAt(place).name, 'is in the signed manifest, but not in the package');
  }

  /** The last word, once the extraction has ended. */
  async finish(): Promise<void> {
    await forEachInSteps(this.#stages.length, this.#lane, (place) => {
      if (this.#stages[place] === Stage.verified) return;
      const { name, type } = this.#listedAt(place);
      if (type !== 'directory') throw mismatch(name, 'gave no content to check');
    });
  }

  #listedAt(place: number): ManifestEntry {
    return this.manifest.entries[place] as ManifestEntry;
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
