// Works out what an update from one older package needs: for each content that it lacks, a patch or else the entry.
import { Cost, type FileRegion } from '../engine/pool/job.js';
import type { Lane } from '../engine/pool/lane.js';
import type { ManifestEntry } from '../signing/manifest.js';
import { encodeBlock } from './encode-block.js';
import { BLOCK_BYTES, longestPatch } from './format.js';
import { type Content, OldFiles, partChooserFor } from './likeness.js';
import { OLD_BYTES, patchKernelModule } from './patch-kernel.js';
import type { ByteRange } from './patch-table.js';
import { partOf } from './scratch-file.js';
import type { SignedPackage } from './signed-package.js';

/** A patch in the scratch file. */
export interface MadePatch {
  /** The SHA-256 of the old content, if it needs any. */
  from: string | undefined;
  blocks: FileRegion[];
  length: number;
}

/** New content, with the range of its entry in the package, and its patch if that is smaller. */
export interface Change {
  sha256: string;
  place: ByteRange;
  patch: MadePatch | undefined;
}

/** A new file with a smaller entry than this gets a patch from nothing, which spares it a request of its own. */
const SMALL_ENTRY_BYTES = 32 << 10;

export class PackageComparer {
  /** By the digests of the old and the new content, since older packages have much in common. */
  readonly #made = new Map<string, MadePatch>();

  constructor(
    readonly latest: SignedPackage,
    readonly key: Uint8Array | undefined,
    readonly lane: Lane,
  ) {}

  /** In the order of the new package. `onProgress` hears which share of the work is done. */
  async changesFrom(older: SignedPackage, onProgress: (share: number) => void): Promise<Change[]> {
    const { latest, lane } = this;
    const wanted = filesLacking(older, latest);
    const oldFiles = await this.#unpackOldFiles(older, wanted);
    const changes: Change[] = [];
    const total = wanted.reduce((sum, { size }) => sum + size, 0);
    let done = 0;
    const advance = (bytes: number): void => {
      done += bytes;
      onProgress(done / total);
    };
    await forEachSideBySide(wanted, lane, async (file, index) => {
      const content = await latest.unpack(file);
      const old =
        file === latest.manifest ? await older.unpack(older.manifest) : await oldFiles.mostLike(content, lane);
      const { offset: start, limit: end } = latest.entryOf(file);
      let patch: MadePatch | undefined;
      if (old || end - start < SMALL_ENTRY_BYTES) patch = await this.#patchFor(old, content, advance);
      else advance(file.size);
      if (patch && (patch.length >= end - start || patch.length > longestPatch(file.size))) patch = undefined;
      changes[index] = { sha256: file.sha256, place: { start, end }, patch };
    });
    return changes;
  }

  /** Those that have changed or are gone. A file that has stayed as it was has not been renamed. */
  async #unpackOldFiles(older: SignedPackage, wanted: readonly ManifestEntry[]): Promise<OldFiles> {
    const { latest, lane } = this;
    const names = new Set(wanted.map(({ name }) => name));
    const kept = new Set(latest.files.map(({ sha256 }) => sha256));
    const candidates = older.files.filter(
      (file) => file !== older.manifest && file.type === 'file' && (names.has(file.name) || !kept.has(file.sha256)),
    );
    const oldFiles = new OldFiles(candidates.length);
    await forEachSideBySide(candidates, lane, async (file, index) =>
      oldFiles.add(await older.unpack(file), index, lane),
    );
    return oldFiles;
  }

  async #patchFor(old: Content | undefined, content: Content, advance: (bytes: number) => void): Promise<MadePatch> {
    const { key, lane } = this;
    const { name, region } = content;
    const pair = `${old?.sha256} ${content.sha256}`;
    const known = this.#made.get(pair);
    if (known) {
      advance(region.length);
      return known;
    }
    const chooseParts = await partChooserFor(old, lane);
    const patch: MadePatch = { from: old?.sha256, blocks: [], length: 0 };
    const starts = Array.from({ length: Math.ceil(region.length / BLOCK_BYTES) }, (_, index) => index * BLOCK_BYTES);
    const encode = async (start: number, index: number): Promise<void> => {
      const block = partOf(region, start, BLOCK_BYTES);
      const input = { module: patchKernelModule(), name, block, start, oldParts: await chooseParts(block, start), key };
      const cost = Cost.file + 2 * block.length + Math.min(old?.region.length ?? 0, OLD_BYTES);
      const { bytes } = await lane.run(encodeBlock, input, cost, name);
      patch.blocks[index] = this.latest.scratch.append(bytes);
      patch.length += bytes.length;
      advance(block.length);
    };
    await forEachSideBySide(starts, lane, encode);
    this.#made.set(pair, patch);
    return patch;
  }
}

/** One file for each content of `latest` that `older` does not have. */
function filesLacking(older: SignedPackage, latest: SignedPackage): ManifestEntry[] {
  const known = new Set(older.files.map(({ sha256 }) => sha256));
  return latest.files.filter(({ sha256 }) => !known.has(sha256) && known.add(sha256));
}

/** Keeps enough under way for every thread. The first failure stops the lane, and is thrown once all work has ended. */
async function forEachSideBySide<T>(
  items: readonly T[],
  lane: Lane,
  work: (item: T, index: number) => Promise<void>,
): Promise<void> {
  const waiting = items.entries();
  const takeTurns = async (): Promise<void> => {
    try {
      for (const [index, item] of waiting) {
        await lane.yieldIfDue();
        await work(item, index);
      }
    } catch (error) {
      lane.fail(error);
    }
  };
  await Promise.all(Array.from({ length: Math.min(2 * lane.threads, items.length) }, takeTurns));
  if (lane.failure) throw lane.failure;
}
