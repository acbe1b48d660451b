// Holds an archive to its signed manifest: each entry before it is extracted, each file once it is whole, and the
// central directory at the end.

import { entryError, quote, withRemedy, ZipError, type ZipErrorCode } from '../engine/base/errors.js';
import { option, remedy } from '../engine/base/remedies.js';
import { statedMode } from '../engine/format/attributes.js';
import type { Lane } from '../engine/pool/lane.js';
import { contentOf, type ReadableEntry } from '../engine/read/readable-entry.js';
import type { Row } from '../engine/read/row.js';
import type { SeekingArchive } from '../engine/read/seeking-archive.js';
import { forEachInSteps } from '../engine/read/steps.js';
import { WholeContent } from '../engine/read/whole-content.js';
import { DIGEST_BYTES } from '../extract/rows.js';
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
  /** By its place in the manifest, how far the entry has come. */
  readonly #stages: Uint8Array;
  /** By an entry's index, since its name may still change. The manifest itself has the first index, and no place. */
  readonly #placeOfEntry: Uint32Array;
  readonly #lane: Lane;

  private constructor(
    readonly manifest: Manifest,
    lane: Lane,
  ) {
    this.#stages = new Uint8Array(manifest.count);
    this.#placeOfEntry = new Uint32Array(manifest.count + 1);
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
    const content = new WholeContent(MANIFEST_NAME, first.entry.size);
    let length = 0;
    try {
      for await (const piece of first.content()) {
        length += piece.length;
        checkManifestSize(length);
        content.add(piece);
      }
    } catch (cause) {
      if (!isDamage(cause)) throw cause;
      throw new ZipError('BAD_SIGNATURE', "The package's manifest is damaged or altered", { cause });
    }
    return new ManifestCheck(await openManifest(content.take().subarray(0, length), lane), lane);
  }

  /** With pauses for the event loop. */
  forEachListed(visit: (listed: ManifestEntry, place: number) => void): Promise<void> | undefined {
    return forEachInSteps(this.manifest.count, this.#lane, (place) => visit(this.manifest.entryAt(place), place));
  }

  listedAs(name: string): ManifestEntry | undefined {
    const place = this.manifest.placeOf(name);
    return place < 0 ? undefined : this.manifest.entryAt(place);
  }

  /** Call it before anything is written for the entry. Returns its signed size. */
  #admit({ name, size, index }: Row): number {
    const place = this.manifest.placeOf(name, index - 1);
    if (this.#stages[place] !== Stage.listed) throw mismatch(name, 'is not in the signed manifest, or comes twice');
    const signedSize = this.manifest.sizeAt(place);
    if (size !== undefined && size !== signedSize) throw differs(name, 'size', size, signedSize);
    this.#stages[place] = Stage.admitted;
    this.#placeOfEntry[index] = place;
    return signedSize;
  }

  /** Holds a whole central directory to the manifest. */
  async admitAll(archive: SeekingArchive): Promise<void> {
    await forEachInSteps(archive.count - 1, this.#lane, (step) => {
      const row = archive.rowAt(step + 1);
      this.#admit(row);
      this.checkCentral(row);
    });
    this.checkAllAdmitted();
  }

  /** What the manifest says about the admitted entry with this index. */
  listedFor(index: number): ManifestEntry {
    return this.manifest.entryAt(this.#placeOfEntry[index] as number);
  }

  /** Admits the entry. Content whose header states no size is stopped once it passes the signed one. */
  guard(readable: ReadableEntry): ReadableEntry {
    const { row } = readable;
    const size = this.#admit(row);
    return row.size === undefined
      ? { ...readable, content: () => upToSize(contentOf(readable), row.name, size) }
      : readable;
  }

  /** `digests` holds the SHA-256 of the entry's file from `start` on. */
  checkFile({ index, name }: Row, digests: Uint8Array, start: number): void {
    const place = this.#placeOfEntry[index] as number;
    if (!this.manifest.hasDigest(place, digests, start)) {
      const found = Buffer.from(digests.subarray(start, start + DIGEST_BYTES)).toString('hex');
      throw differs(name, 'SHA-256', found, this.listedFor(index).sha256);
    }
    this.#stages[place] = Stage.verified;
  }

  /** For an admitted entry with its central header, which alone tells type and mode. */
  checkCentral({ index, name, type, unixMode }: Row): void {
    const { manifest } = this;
    const place = this.#placeOfEntry[index] as number;
    const signedName = manifest.nameAt(place);
    if (name !== signedName) throw differs(signedName, 'name', quote(name), quote(signedName));
    if (type !== manifest.typeAt(place)) throw differs(name, 'type', type, manifest.typeAt(place));
    const mode = statedMode(unixMode);
    const signedMode = manifest.modeAt(place);
    if (mode !== signedMode) throw differs(name, 'mode', mode?.toString(8) ?? 'none', signedMode.toString(8));
  }

  checkAllAdmitted(): void {
    const place = this.#stages.indexOf(Stage.listed);
    if (place >= 0) throw mismatch(this.manifest.nameAt(place), 'is in the signed manifest, but not in the package');
  }

  /** The last word, once the extraction has ended. */
  finish(): void {
    const { manifest } = this;
    for (let place = -1; ; ) {
      place = this.#stages.indexOf(Stage.admitted, place + 1);
      if (place < 0) return;
      if (manifest.typeAt(place) !== 'directory') throw mismatch(manifest.nameAt(place), 'gave no content to check');
    }
  }

  /** Content that does not decode is not what was signed, and that is the error to report. */
  explain(error: unknown): unknown {
    if (!isDamage(error) || error.entry === undefined) return error;
    return mismatch(error.entry, 'does not decode to the content that was signed', error);
  }
}

async function* upToSize(content: AsyncIterable<Uint8Array>, name: string, most: number): AsyncGenerator<Uint8Array> {
  let size = 0;
  for await (const piece of content) {
    size += piece.length;
    if (size > most) throw mismatch(name, `is longer than the ${most} bytes that were signed`);
    yield piece;
  }
}
