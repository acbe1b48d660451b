// Hands out the files of a signed package while it is installed, and afterwards.
import { createHash } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import { checkText } from '../engine/base/arguments.js';
import { asZipError, entryError, quote, ZipError } from '../engine/base/errors.js';
import { Condition, Turns } from '../engine/io/waiting.js';
import { PIECE_BYTES, readPlainFile } from '../platform/node/plain-file.js';
import type { Manifest, ManifestEntry } from '../signing/manifest.js';
import type { FolderSwap } from './folder-swap.js';
import type { ManifestCheck } from './manifest-check.js';

/** Follows the install of a signed package. */
export interface Watcher {
  /** The manifest is verified. Each new try of a download says so again, with a new and empty folder. */
  onManifest(check: ManifestCheck, swap: Pick<FolderSwap, 'tree' | 'destination'>): Promise<void>;
  /** The file is in the staging folder, and verified. */
  onFile(name: string): void;
}

/** Every read is hashed again: by then the folder may hold a later version, or whatever someone wrote there. */
export class EarlyReads implements Watcher {
  /** That of the first attempt. */
  #check: ManifestCheck | undefined;
  /** `isThere` says by its place in the manifest whether a file is in the tree, and verified. */
  #staged = { tree: '', destination: '', isThere: new Uint8Array(0) };
  #outcome: 'installed' | { error: unknown } | undefined;
  readonly #waiting = new Map<string, Condition>();
  /** A large file stays open while it is read, so those take turns. */
  readonly #largeReads = new Turns();
  readonly #onReady: (manifest: Manifest, entries: ManifestEntry[]) => void;
  readonly #stop: (error: ZipError) => ZipError;

  /** `stop` ends the install for good, with no new try. */
  constructor(onReady: (manifest: Manifest, entries: ManifestEntry[]) => void, stop: (error: ZipError) => ZipError) {
    this.#onReady = onReady;
    this.#stop = stop;
  }

  async onManifest(
    check: ManifestCheck,
    { tree, destination }: Pick<FolderSwap, 'tree' | 'destination'>,
  ): Promise<void> {
    if (this.#check && !(await isSameManifest(check, this.#check.manifest))) {
      const message = 'The package was replaced on the server after its list of files was handed out. Install again';
      throw this.#stop(new ZipError('SOURCE_CHANGED', message));
    }
    this.#staged = { tree, destination, isThere: new Uint8Array(check.manifest.count) };
    if (this.#check) return;
    const entries: ManifestEntry[] = [];
    await check.forEachListed((listed) => entries.push(listed));
    this.#check = check;
    this.#onReady(check.manifest, entries);
  }

  onFile(name: string): void {
    this.#staged.isThere[(this.#check as ManifestCheck).manifest.placeOf(name)] = 1;
    this.#waiting.get(name)?.notify();
  }

  end(outcome: 'installed' | { error: unknown }): void {
    this.#outcome = outcome;
    for (const condition of this.#waiting.values()) condition.notify();
    this.#waiting.clear();
  }

  async read(name: string): Promise<Uint8Array> {
    const entry = this.#fileNamed(name);
    for (;;) {
      const outcome = this.#outcome;
      const staged = this.#staged;
      if (outcome === 'installed') return this.#load(entry, staged.destination);
      if (outcome) throw outcome.error;
      if (entry.size === 0) return new Uint8Array();
      const place = (this.#check as ManifestCheck).manifest.placeOf(name);
      if (!staged.isThere[place]) await this.#arrivalOf(name);
      else {
        // The staging folder may just have been switched in or given up. What became of it is known soon.
        const bytes = await this.#load(entry, staged.tree).catch(() => undefined);
        if (bytes) return bytes;
        staged.isThere[place] = 0;
      }
    }
  }

  #fileNamed(name: string): ManifestEntry {
    const entry = this.#check?.listedAs(String(checkText('The name', name))) ?? this.#check?.listedAs(`${name}/`);
    if (!entry) throw entryError('ENTRY_NOT_FOUND', String(name), 'is not in the package. Its entries list all names.');
    if (entry.type === 'file') return entry;
    throw entryError('INVALID_ARGUMENT', name, `is a ${entry.type === 'symlink' ? 'link' : 'folder'}, not a file.`);
  }

  #arrivalOf(name: string): Promise<void> {
    const condition = this.#waiting.get(name) ?? new Condition();
    this.#waiting.set(name, condition);
    return condition.changed();
  }

  #load(entry: ManifestEntry, root: string): Promise<Uint8Array> {
    return entry.size > PIECE_BYTES ? this.#largeReads.take(() => loadChecked(entry, root)) : loadChecked(entry, root);
  }
}

async function isSameManifest(check: ManifestCheck, other: Manifest): Promise<boolean> {
  const { manifest } = check;
  let same = manifest.name === other.name && manifest.version === other.version && manifest.count === other.count;
  await check.forEachListed((listed, place) => {
    same &&= isDeepStrictEqual(listed, other.entryAt(place));
  });
  return same;
}

async function loadChecked({ name, size, sha256 }: ManifestEntry, root: string): Promise<Uint8Array> {
  const bytes = allocate(name, size);
  const hash = createHash('sha256');
  const changed = (cause?: unknown): ZipError =>
    entryError('SOURCE_CHANGED', name, `in ${quote(root)} is no longer the one that was installed.`, cause);
  let offset = 0;
  try {
    for await (const piece of readPlainFile({ name, path: `${root}/${name}`, size })) {
      hash.update(piece);
      bytes.set(piece, offset);
      offset += piece.length;
    }
  } catch (error) {
    throw (error as ZipError).code === 'SOURCE_UNREADABLE' ? error : changed(error);
  }
  if (hash.digest('hex') !== sha256) throw changed();
  return bytes;
}

function allocate(name: string, size: number): Uint8Array {
  try {
    return new Uint8Array(size);
  } catch (error) {
    throw asZipError(error, 'LIMIT_EXCEEDED', `Entry ${quote(name)} is too large for one buffer`, name);
  }
}
