// Tells by samples of their content which old file a new one is most like, and which parts of a large old file a block of
// the new one is like.
import { Cost, type FileRegion } from '../engine/pool/job.js';
import type { Lane } from '../engine/pool/lane.js';
import type { OldPart } from './encode-block.js';
import { BLOCK_BYTES } from './format.js';
import { OLD_BYTES, patchKernelModule } from './patch-kernel.js';
import { sampleBlock } from './sample-job.js';
import { partOf } from './scratch-file.js';

/** A file of a package, or its manifest, unpacked in a scratch file. */
export interface Content {
  name: string;
  sha256: string;
  region: FileRegion;
}

/** Enough to know a file of which a fifth has stayed. */
const SAMPLES_PER_FILE = 64;
/** Among very many files each gets fewer, which keeps their samples within some 60 MB. */
const MOST_SAMPLES_OF_FILES = 1 << 20;
/** A sample that more files or places have, such as one of a licence, says nothing. */
const MOST_OWNERS = 8;
const PAGE_BYTES = 128 << 10;
const CLOSEST_SPACING = 1024;
/** Keeps the samples of a file of any size within some 20 MB. */
const MOST_SAMPLES = 1 << 18;

function sample(name: string, block: FileRegion, spacing: number, lane: Lane): Promise<{ samples: Int32Array }> {
  const cost = Cost.file + Cost.copy(block.length);
  return lane.run(sampleBlock, { module: patchKernelModule(), name, block, spacing }, cost, name);
}

/** Calls `use` for each sample, in the order of the content. */
async function forEachSample(
  { name, region }: Content,
  spacing: number,
  lane: Lane,
  use: (fingerprint: number, position: number) => void,
): Promise<void> {
  const blocks = Array.from({ length: Math.ceil(region.length / BLOCK_BYTES) }, (_, index) =>
    sample(name, partOf(region, index * BLOCK_BYTES, BLOCK_BYTES), spacing, lane),
  );
  for (const [index, { samples }] of (await Promise.all(blocks)).entries()) {
    for (let at = 0; at < samples.length; at += 2)
      use(samples[at] as number, index * BLOCK_BYTES + (samples[at + 1] as number));
    await lane.yieldIfDue();
  }
}

/** The files or the pages that have each fingerprint, by their numbers. */
class Owners {
  /** Most fingerprints have one owner, and a number takes far less room than an array. */
  readonly #owners = new Map<number, number | number[]>();

  add(fingerprint: number, owner: number): void {
    const known = this.#owners.get(fingerprint);
    if (known === undefined) this.#owners.set(fingerprint, owner);
    else if (typeof known === 'number') this.#owners.set(fingerprint, known === owner ? known : [known, owner]);
    else if (known.length <= MOST_OWNERS && !known.includes(owner)) known.push(owner);
  }

  /** Each owner with the count of these fingerprints that it has, the highest first. Ties go to the lower number. */
  rank(fingerprints: Iterable<number>): [owner: number, count: number][] {
    const counts = new Map<number, number>();
    for (const fingerprint of fingerprints) {
      const known = this.#owners.get(fingerprint) ?? [];
      const owners = typeof known === 'number' ? [known] : known;
      if (owners.length <= MOST_OWNERS) for (const owner of owners) counts.set(owner, (counts.get(owner) ?? 0) + 1);
    }
    return [...counts].sort((first, second) => second[1] - first[1] || first[0] - second[0]);
  }
}

/** A name without the parts that look like a hash or a version: `main.3f9a1c.js` and `main.77e0b2.js` have the same. */
function shapeOf(name: string): string {
  return name.replace(/[^/.\-_~@]+/g, (word) => (/\d|^(?=.*[a-z]).+[A-Z].*[A-Z]/.test(word) ? '#' : word));
}

/** The old files that new ones may be made from. */
export class OldFiles {
  readonly #files: Content[] = [];
  readonly #owners = new Owners();
  readonly #byName = new Map<string, number>();
  readonly #byShape = new Map<string, number>();
  readonly #samplesPerFile: number;

  constructor(count: number) {
    this.#samplesPerFile = Math.min(SAMPLES_PER_FILE, MOST_SAMPLES_OF_FILES / count);
  }

  /** Files may be added in any order: `number` decides ties. */
  async add(content: Content, number: number, lane: Lane): Promise<void> {
    this.#files[number] = content;
    this.#byName.set(content.name, number);
    const shape = shapeOf(content.name);
    this.#byShape.set(shape, Math.min(number, this.#byShape.get(shape) ?? number));
    for (const fingerprint of await this.#fingerprintsOf(content, lane)) this.#owners.add(fingerprint, number);
  }

  /** The file of the same name, unless another is clearly more alike, as when a bundler has renumbered its chunks. */
  async mostLike(content: Content, lane: Lane): Promise<Content | undefined> {
    const ranking = this.#owners.rank(await this.#fingerprintsOf(content, lane));
    const named = this.#byName.get(content.name) ?? this.#byShape.get(shapeOf(content.name));
    const [best, bestCount] = ranking[0] ?? [named, 0];
    const namedCount = ranking.find(([owner]) => owner === named)?.[1] ?? 0;
    const choice = named === undefined || bestCount > 1.5 * namedCount + 3 ? best : named;
    return choice === undefined ? undefined : this.#files[choice];
  }

  async #fingerprintsOf(content: Content, lane: Lane): Promise<Set<number>> {
    const fingerprints = new Set<number>();
    const spacing = content.region.length / this.#samplesPerFile;
    await forEachSample(content, spacing, lane, (print) => fingerprints.add(print));
    return fingerprints;
  }
}

/** Gives the parts of the old content in which to look for the block of the new one that begins at `start`. */
export type PartChooser = (block: FileRegion, start: number) => Promise<OldPart[]>;

/** All of a file that fits the kernel, and otherwise the pages that share the most samples with the block. */
export async function partChooserFor(old: Content | undefined, lane: Lane): Promise<PartChooser> {
  if (!old || old.region.length <= OLD_BYTES) return async () => (old ? [{ ...old.region, start: 0 }] : []);
  const { name, region } = old;
  const spacing = Math.max(CLOSEST_SPACING, region.length / MOST_SAMPLES);
  const owners = new Owners();
  await forEachSample(old, spacing, lane, (print, position) => owners.add(print, Math.floor(position / PAGE_BYTES)));
  return async (block, start) => {
    const { samples } = await sample(name, block, spacing, lane);
    const alike = owners.rank(samples.filter((_, index) => index % 2 === 0)).map(([page]) => page);
    // Content that repeats itself gives no samples of any use, and has most likely stayed where it was.
    const inPlace = Array.from({ length: BLOCK_BYTES / PAGE_BYTES }, (_, index) => start / PAGE_BYTES + index);
    const wanted = new Set([...alike, ...alike.flatMap((page) => [page - 1, page + 1]), ...inPlace]);
    const pages = [...wanted].filter((page) => page >= 0 && page * PAGE_BYTES < region.length);
    const parts: OldPart[] = [];
    for (const page of pages.slice(0, OLD_BYTES / PAGE_BYTES).sort((first, second) => first - second)) {
      const part = { ...partOf(region, page * PAGE_BYTES, PAGE_BYTES), start: page * PAGE_BYTES };
      const last = parts.at(-1);
      if (last && last.start + last.length === part.start) last.length += part.length;
      else parts.push(part);
    }
    return parts;
  };
}
