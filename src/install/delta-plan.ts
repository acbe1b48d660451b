// Decides where each file of a new version comes from: an installed file, a patch, or the package.

import type { Lane } from '../engine/pool/lane.js';
import type { SeekingArchive } from '../engine/read/seeking-archive.js';
import { forEachInSteps } from '../engine/read/steps.js';
import { applyPatch } from '../patch/apply.js';
import type { ByteRange, PatchTable } from '../patch/patch-table.js';
import { LargeMap } from '../signing/large-lists.js';
import type { ManifestEntry } from '../signing/manifest.js';
import { InstalledContent } from './installed-content.js';
import type { ManifestCheck } from './manifest-check.js';
import type { Supply } from './package-extractor.js';
import type { PreparedContent, Recipe } from './prepared-content.js';

/** A gap between two ranges costs its own bytes or another request, which takes about as long as this many. */
const REQUEST_BYTES = 64 * 1024;
/** A central header with its time, but without its name. */
const BYTES_PER_HEADER = 55;
/** What headers, a cipher and incompressible content can add. Patches that point to a longer range are not believed. */
const MOST_ADDED_BYTES = 1024;
const MOST_GROWTH = 1.1;

export class DeltaPlan {
  /** About the size of the package's central directory. */
  directoryBytes = 0;
  /** One entry for each content that is not installed. */
  readonly #changed: ManifestEntry[] = [];
  readonly #patched = new LargeMap<true>();
  readonly #installed = new InstalledContent();
  readonly #check: ManifestCheck;
  readonly #prepared: PreparedContent;
  readonly #lane: Lane;

  constructor(check: ManifestCheck, prepared: PreparedContent, lane: Lane) {
    this.#check = check;
    this.#prepared = prepared;
    this.#lane = lane;
  }

  /** Compares the manifest with these trees. A patch can start from a file of any size. */
  async compare(trees: readonly string[], hasPatches: boolean): Promise<void> {
    const sizes = new Set<number>();
    await this.#check.forEachListed(({ name, size }) => {
      sizes.add(size);
      this.directoryBytes += BYTES_PER_HEADER + name.length;
    });
    for (const tree of trees) await this.#installed.search(tree, (size) => hasPatches || sizes.has(size), this.#lane);
    const seen = new LargeMap<true>();
    await this.#check.forEachListed((listed) => {
      if (!this.#installed.withDigest(listed.sha256) && seen.add(listed.sha256, true)) this.#changed.push(listed);
    });
  }

  /** The content that is neither installed nor prepared. */
  get missing(): ManifestEntry[] {
    return this.#changed.filter(({ sha256 }) => !this.#prepared.pathOf(sha256));
  }

  /** The smallest patch for each changed file that has one from what is installed. */
  async patches(table: PatchTable): Promise<Recipe[]> {
    const recipes: Recipe[] = [];
    await forEachInSteps(this.#changed.length, this.#lane, (index) => {
      const listed = this.#changed[index] as ManifestEntry;
      for (const patch of table.find(listed.sha256, listed.size)) {
        const old = patch.from === undefined ? undefined : this.#installed.withShortDigest(patch.from);
        if ((patch.from !== undefined && !old) || !isPlausible(patch, listed)) continue;
        const { start, end } = patch;
        recipes.push({ listed, start, end, decode: (bytes) => applyPatch(patch, bytes, old, listed, this.#lane) });
        return;
      }
    });
    return recipes;
  }

  /** Call it once these recipes have been followed, and before any others are. */
  notePatched(recipes: readonly Recipe[]): void {
    for (const { listed } of recipes) if (this.#prepared.pathOf(listed.sha256)) this.#patched.add(listed.sha256, true);
  }

  /** Recipes for the missing entries from where they are said to stand in the package. Undefined unless all have a place. */
  places(placeOf: (sha256: string) => ByteRange | undefined, decode: Recipe['decode']): Recipe[] | undefined {
    const recipes: Recipe[] = [];
    for (const listed of this.missing) {
      const place = placeOf(listed.sha256);
      if (!place || !isPlausible(place, listed)) return undefined;
      recipes.push({ listed, start: place.start, end: place.end, decode });
    }
    return recipes;
  }

  /** Undefined if it must come from the package. */
  supplyOf({ sha256 }: ManifestEntry): Supply | undefined {
    const content = this.#installed.withDigest(sha256);
    const path = content && 'path' in content ? content.path : this.#prepared.pathOf(sha256);
    if (path !== undefined) return { path };
    if (!content) return undefined;
    return async function* () {
      yield content as Uint8Array;
    };
  }

  /** The bytes of the entries that must come from the admitted package, and their cost with the gaps between them. */
  async fetching(archive: SeekingArchive): Promise<{ bytes: number; cost: number }> {
    const totals = { bytes: 0, cost: 0 };
    let end: number | undefined;
    await forEachInSteps(archive.count - 1, this.#lane, (step) => {
      if (this.supplyOf(this.#check.listedFor(step + 1))) return;
      const { offset, limit } = archive.entryAt(step + 1);
      totals.bytes += limit - offset;
      totals.cost += limit - offset + Math.min(offset - (end ?? offset), REQUEST_BYTES);
      end = limit;
    });
    return totals;
  }

  async savings(): Promise<{ reusedEntries: number; bytesReused: number; bytesPatched: number }> {
    const totals = { reusedEntries: 0, bytesReused: 0, bytesPatched: 0 };
    await this.#check.forEachListed(({ type, size, sha256 }) => {
      if (this.#patched.get(sha256)) totals.bytesPatched += size;
      if (type === 'directory' || !this.#installed.withDigest(sha256)) return;
      totals.reusedEntries++;
      totals.bytesReused += size;
    });
    return totals;
  }
}

function isPlausible({ start, end }: ByteRange, { name, size }: ManifestEntry): boolean {
  return start < end && end - start <= size * MOST_GROWTH + MOST_ADDED_BYTES + 3 * name.length;
}
