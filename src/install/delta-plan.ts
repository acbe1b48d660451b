// Which entries of a package an update takes from the installed version, and which it fetches.
import type { Lane } from '../engine/pool/lane.js';
import type { Entry } from '../engine/read/entry.js';
import type { ReadableEntry } from '../engine/read/readable-entry.js';
import type { SeekingArchive } from '../engine/read/seeking-archive.js';
import { forEachInSteps } from '../engine/read/steps.js';
import { LargeMap } from '../signing/large-lists.js';
import type { ManifestEntry } from '../signing/manifest.js';
import { findInstalledContent } from './installed-content.js';
import type { ManifestCheck } from './manifest-check.js';

/** A gap between two ranges costs its own bytes or another request, which takes about as long as this many. */
const REQUEST_BYTES = 64 * 1024;

export class DeltaPlan {
  /** The bytes of the entries to fetch, with their headers. */
  fetchedBytes = 0;
  /** The names of the files and links that need no fetching. */
  readonly reused = new LargeMap<true>();
  /** With the gaps between them. */
  #cost = 0;
  readonly #fetched: Entry[] = [];
  /** By an entry's index. */
  readonly #isFetched: Uint8Array;
  readonly #local: ReadableEntry[] = [];
  readonly #archive: SeekingArchive;

  private constructor(archive: SeekingArchive) {
    this.#archive = archive;
    this.#isFetched = new Uint8Array(archive.count);
  }

  /** Holds the central directory to the manifest, and then compares the manifest with the tree at `root`. */
  static async create(archive: SeekingArchive, check: ManifestCheck, root: string, lane: Lane): Promise<DeltaPlan> {
    const admitted: { entry: Entry; listed: ManifestEntry }[] = [];
    const sizes = new Set<number>();
    // The first entry is the manifest.
    await forEachInSteps(archive.count - 1, lane, (index) => {
      const entry = archive.entryAt(index + 1);
      const listed = check.admit(entry);
      admitted.push({ entry, listed });
      sizes.add(listed.size);
    });
    await check.checkDirectory();
    const found = await findInstalledContent(root, sizes, lane);
    const delta = new DeltaPlan(archive);
    await forEachInSteps(admitted.length, lane, (index) => {
      const { entry, listed } = admitted[index] as (typeof admitted)[number];
      const content = found.get(listed.sha256);
      if (!content) return delta.#fetch(entry);
      delta.#local.push({ entry, content: () => content(entry.name), detached: true });
      if (listed.type !== 'directory') delta.reused.add(entry.name, true);
    });
    return delta;
  }

  /** Whether fetching ranges beats one request for a whole package of this size. */
  isWorthwhile(packageBytes: number): boolean {
    return this.#cost <= packageBytes / 2;
  }

  /** Both kinds in the order of the archive, so that priority entries still come first. */
  async *readEntries(): AsyncGenerator<ReadableEntry[]> {
    const local = this.#local;
    const fetched = this.#fetched;
    let taken = 0;
    const localBefore = (next: Entry | undefined): ReadableEntry[] => {
      const start = taken;
      while ((local[taken]?.entry.offset ?? Infinity) < (next?.offset ?? Infinity)) taken++;
      return local.slice(start, taken);
    };
    let arrived = 0;
    yield localBefore(fetched[0]);
    for await (const group of this.#archive.readEntries((entry) => this.#isFetched[entry.index] === 1)) {
      yield group;
      arrived += group.length;
      yield localBefore(fetched[arrived]);
    }
  }

  #fetch(entry: Entry): void {
    const length = entry.limit - entry.offset;
    const gap = entry.offset - (this.#fetched.at(-1)?.limit ?? entry.offset);
    this.#fetched.push(entry);
    this.#isFetched[entry.index] = 1;
    this.fetchedBytes += length;
    this.#cost += length + Math.min(gap, REQUEST_BYTES);
  }
}
