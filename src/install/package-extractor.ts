// Fills a staging folder through the one extractor, with the signed manifest's checks around it if there is one.

import { withRemedy, ZipError } from '../engine/base/errors.js';
import { option, remedy } from '../engine/base/remedies.js';
import type { Warnings } from '../engine/base/warnings.js';
import type { Entry } from '../engine/read/entry.js';
import type { ReadContext } from '../engine/read/options.js';
import type { ReadableEntry } from '../engine/read/readable-entry.js';
import type { SeekingArchive } from '../engine/read/seeking-archive.js';
import { forEachInSteps } from '../engine/read/steps.js';
import { TreeBuilder } from '../extract/disk/tree-builder.js';
import { Extractor } from '../extract/extractor.js';
import { readPlainFile } from '../platform/node/plain-file.js';
import { MANIFEST_NAME, type Manifest } from '../signing/manifest.js';
import type { Watcher } from './early-reads.js';
import type { FolderSwap } from './folder-swap.js';
import { type FirstEntry, ManifestCheck } from './manifest-check.js';
import type { InstallResult } from './options.js';
import type { InstallSettings } from './settings.js';
import type { ManifestOpener } from './trust.js';

/** What a filled staging folder holds. */
export interface Contents {
  manifest: Manifest | undefined;
  entries: number;
  bytes: number;
  guessedNames: number;
  warnings: Warnings;
}

/** The same, with how the package came. */
export type Staged = Contents & Pick<InstallResult, 'digest' | 'bytesIn' | 'reusedEntries'>;

/** Where the content of a file or link comes from, if not from the package: a file on disk, or any producer of pieces. */
export type Supply = { path: string } | (() => AsyncIterable<Uint8Array>);

type Groups = AsyncIterable<readonly ReadableEntry[]>;

/** An app's first page: few enough entries, and each small enough, for the calling thread to extract. */
const EARLY_ENTRIES = 32;
const LARGEST_EARLY_BYTES = 256 * 1024;

export class PackageExtractor {
  readonly #tree: TreeBuilder;
  readonly #extracted: Entry[] = [];
  #check: ManifestCheck | undefined;
  readonly #strips: boolean;
  readonly #swap: FolderSwap;
  readonly #context: ReadContext;
  readonly #openManifest: ManifestOpener | undefined;
  readonly #watcher: Watcher | undefined;

  constructor(swap: FolderSwap, context: ReadContext, { options, trust, watcher }: InstallSettings) {
    this.#strips = Boolean(options.strip);
    this.#swap = swap;
    this.#context = context;
    this.#openManifest = trust.openManifest;
    this.#watcher = watcher;
    this.#tree = new TreeBuilder(swap.tree, context, { strip: options.strip, links: options.links });
  }

  async verifyManifest(first: FirstEntry | undefined): Promise<ManifestCheck> {
    this.#check = await ManifestCheck.open(first, this.#openManifest as ManifestOpener, this.#context.lane);
    this.#context.enforce('maxSize', this.#check.totalBytes);
    await this.#watcher?.onManifest(this.#check, this.#swap);
    return this.#check;
  }

  /** Extracts a whole archive from its first entry on. */
  extractAll(groups: Groups): Promise<void> {
    return this.extract(this.#openManifest ? this.#admitted(groups) : withoutManifest(groups));
  }

  /** Call it after `admitAll`. Each entry comes from its supply or else from the archive, and is held to the manifest. */
  extractFrom(
    archive: SeekingArchive,
    supplyOf: (index: number) => Supply | undefined,
    onProgress?: () => void,
  ): Promise<void> {
    const supplies = Array.from({ length: archive.count }, (_, index) => (index > 0 ? supplyOf(index) : undefined));
    let next = 1;
    const suppliedBefore = (end: number): ReadableEntry[] => {
      const group: ReadableEntry[] = [];
      for (; next < end; next++) {
        const supply = supplies[next];
        if (!supply) continue;
        const entry = archive.entryAt(next);
        const { name, size } = entry;
        async function* content(): AsyncGenerator<Uint8Array> {
          if (supply) yield* 'path' in supply ? readPlainFile({ name, path: supply.path, size }) : supply();
        }
        group.push({ entry, content, detached: true });
      }
      return group;
    };
    async function* groups(): Groups {
      for await (const group of archive.readEntries(({ index }) => index > 0 && !supplies[index])) {
        yield suppliedBefore(group[0]?.entry.index ?? 0);
        yield group;
      }
      yield suppliedBefore(archive.count);
    }
    return this.extract(groups(), onProgress);
  }

  /** Extracts entries that the manifest has admitted. */
  async extract(groups: Groups, onProgress?: () => void): Promise<void> {
    const onFile = (entry: Entry, _path: string, sha256: string): void => {
      const { name } = (this.#check as ManifestCheck).checkFile(entry, sha256);
      this.#watcher?.onFile(name);
    };
    const extract = (part: Groups): Promise<void> =>
      new Extractor(this.#tree, this.#context, { onProgress, onFile: this.#openManifest && onFile }).extract(part);
    try {
      await extract(this.#watcher ? firstOnesSingly(this.#recorded(groups), extract) : this.#recorded(groups));
    } catch (error) {
      const cause = this.#context.lane.fail(error);
      throw this.#check ? this.#check.explain(cause) : cause;
    }
    await this.#check?.finish();
  }

  /** Applies modes and creates links. Call it only when every check has passed. */
  async complete(): Promise<Contents> {
    await this.#tree.complete();
    await this.#tree.finishFolders();
    const { layout } = this.#tree;
    const { lane } = this.#context;
    const totals = { entries: 0, bytes: 0, guessedNames: 0 };
    await forEachInSteps(this.#extracted.length, lane, (index) => {
      const entry = this.#extracted[index] as Entry;
      if (layout.dropped.has(entry.offset) || (this.#strips && layout.pathOf(entry) === undefined)) return;
      totals.entries++;
      totals.bytes += entry.size ?? 0;
      if (entry.nameIsGuess) totals.guessedNames++;
    });
    // An empty tree would replace the installed version.
    if (this.#strips && totals.entries === 0 && this.#extracted.length > 0) {
      const error = new ZipError(
        'ENTRY_NOT_FOUND',
        'No entry of the package is left once its leading folders are dropped.',
      );
      throw withRemedy(error, remedy`Lower ${option('strip')}.`);
    }
    return { ...totals, manifest: this.#check?.manifest, warnings: lane.warnings };
  }

  async *#recorded(groups: Groups): Groups {
    for await (const group of groups) {
      for (const { entry } of group) this.#extracted.push(entry);
      yield group;
    }
  }

  async *#admitted(groups: Groups): Groups {
    for await (const group of groups) {
      const rest = this.#check ? group : group.slice(1);
      const check = this.#check ?? (await this.verifyManifest(group[0]));
      yield rest.map((readable) => check.guard(readable));
    }
    if (!this.#check) await this.verifyManifest(undefined);
  }
}

/** A signed package that is verified in another way gives the same tree. */
async function* withoutManifest(groups: Groups): Groups {
  let isFirst = true;
  for await (const group of groups) {
    yield isFirst && group[0]?.entry.name === MANIFEST_NAME ? group.slice(1) : group;
    isFirst = false;
  }
}

/** Extracts the first entries one by one, and passes on the rest. In a batch they would wait for a worker to start. */
async function* firstOnesSingly(groups: Groups, extract: (part: Groups) => Promise<void>): Groups {
  let left = EARLY_ENTRIES;
  for await (const group of groups) {
    const rest: ReadableEntry[] = [];
    for (const readable of group) {
      const { size = Infinity } = readable.entry;
      if (size > LARGEST_EARLY_BYTES) left = 0;
      // Nobody waits for an empty entry, and the extractor keeps those until the end of the archive.
      if (size > 0 && left-- > 0) await extract(alone(readable));
      else rest.push(readable);
    }
    yield rest;
  }
}

async function* alone(readable: ReadableEntry): Groups {
  yield [readable];
}
