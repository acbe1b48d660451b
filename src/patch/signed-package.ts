// A package that patches are made from or for: its manifest, and its files unpacked on demand and held to that manifest.
import { createHash } from 'node:crypto';
import { entryError, quote, reworded, ZipError } from '../engine/base/errors.js';
import type { FileRegion } from '../engine/pool/job.js';
import type { ListedEntry } from '../engine/read/entry.js';
import type { SeekingArchive } from '../engine/read/seeking-archive.js';
import type { ReadOptions, ZipSource } from '../open/archive-source.js';
import { OpenedArchive } from '../open/opened-archive.js';
import { isHttpUrl, isPath } from '../platform/paths.js';
import { sha256Of } from '../signing/digest.js';
import { joinInSteps } from '../signing/large-lists.js';
import { MANIFEST_NAME, type ManifestEntry, parseManifest } from '../signing/manifest.js';
import { checkManifestSize } from '../signing/signed-manifest.js';
import type { Content } from './likeness.js';
import { ScratchFile } from './scratch-file.js';

export class SignedPackage {
  /** The manifest's own entry first, and then the files and links that it lists. */
  files: ManifestEntry[] = [];
  version: string | undefined;
  archive!: SeekingArchive;
  /** Holds what is unpacked, until the package is closed. */
  readonly scratch: ScratchFile;
  readonly #opened: OpenedArchive;
  readonly #label: string;
  readonly #unpacked = new Map<string, Promise<FileRegion>>();

  /** `open` must follow, and in any case `close`. */
  constructor(source: ZipSource, label: string, options: ReadOptions, scratchFolder: string) {
    this.#opened = new OpenedArchive(source, options);
    // A URL may hold a secret.
    this.#label = isPath(source) && !isHttpUrl(source) ? quote(String(source)) : label;
    this.scratch = new ScratchFile(scratchFolder);
  }

  get manifest(): ManifestEntry {
    return this.files[0] as ManifestEntry;
  }

  get isEncrypted(): boolean {
    return this.entryOf(this.manifest).encryption !== undefined;
  }

  /** The signature is not checked: that is done by whoever applies a patch. */
  open(): Promise<void> {
    return this.#naming(async () => {
      const archive = await this.#opened.openSeeking();
      this.archive = archive;
      const entry = archive.count > 0 ? archive.entryAt(0) : undefined;
      if (entry?.name !== MANIFEST_NAME)
        throw new ZipError('MANIFEST_MISSING', 'Patches need signed packages, and this has no manifest. Sign it.');
      checkManifestSize(entry.size);
      const pieces: Uint8Array[] = [];
      for await (const piece of archive.content(entry)) pieces.push(piece);
      const bytes = await joinInSteps(pieces, this.#opened.lane);
      const { entries, version } = await parseManifest(bytes.subarray(bytes.indexOf('\n\n') + 2), this.#opened.lane);
      const sha256 = sha256Of(bytes);
      const manifest: ManifestEntry = { name: MANIFEST_NAME, type: 'file', mode: 0, size: bytes.length, sha256 };
      this.version = version;
      this.files = [manifest].concat(entries.filter(({ size }) => size > 0));
      this.#unpacked.set(sha256, Promise.resolve(this.scratch.append(bytes)));
    });
  }

  /** The SHA-256 of the manifest entry as it is stored. With a password that is random, and no secret. */
  async digestStoredManifest(): Promise<Uint8Array> {
    const hash = createHash('sha256');
    for await (const piece of this.archive.packed(this.entryOf(this.manifest))) hash.update(piece);
    return hash.digest();
  }

  entryOf({ name }: ManifestEntry): ListedEntry {
    const entry = this.archive.get(name);
    if (entry) return entry;
    throw entryError('MANIFEST_MISMATCH', name, `is in the manifest of ${this.#label}, but not in its archive.`);
  }

  /** Each content is unpacked once. */
  async unpack(file: ManifestEntry): Promise<Content> {
    const { name, sha256 } = file;
    const region = this.#unpacked.get(sha256) ?? this.#unpackNow(file, this.entryOf(file));
    this.#unpacked.set(sha256, region);
    return { name, sha256, region: await region };
  }

  /** No job may still be reading what was unpacked. */
  async close(): Promise<void> {
    await this.#opened.close();
    this.scratch.close();
  }

  #unpackNow({ name, size, sha256 }: ManifestEntry, entry: ListedEntry): Promise<FileRegion> {
    return this.#naming(async () => {
      const mismatch = (): ZipError => entryError('MANIFEST_MISMATCH', name, 'is not what the manifest says.');
      if (entry.size !== size) throw mismatch();
      if (entry.encryption && !this.isEncrypted)
        throw entryError(
          'INVALID_ARGUMENT',
          name,
          'has a password that the manifest lacks, so a patch would reveal it.',
        );
      const region = this.scratch.reserve(size);
      const hash = createHash('sha256');
      let done = 0;
      for await (const piece of this.archive.content(entry)) {
        this.scratch.write(piece, region.position + done);
        hash.update(piece);
        done += piece.length;
        await this.#opened.lane.yieldIfDue();
      }
      if (hash.digest('hex') !== sha256) throw mismatch();
      return region;
    });
  }

  /** Says in an error which of the packages it is about. */
  async #naming<T>(work: () => Promise<T>): Promise<T> {
    try {
      return await work();
    } catch (error) {
      if (!(error instanceof ZipError) || error.code === 'ABORTED' || error.message.includes(this.#label)) throw error;
      throw reworded(error, (facts) => `In ${this.#label}: ${facts}`);
    }
  }
}
