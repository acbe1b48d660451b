// Fills a staging folder through the one extractor, with the signed manifest's checks around it if there is one.

import { createHash } from 'node:crypto';
import { withRemedy, ZipError } from '../engine/base/errors.js';
import { option, remedy } from '../engine/base/remedies.js';
import type { Warnings } from '../engine/base/warnings.js';
import type { EncodingFindings } from '../engine/read/name-encoding.js';
import type { ReadContext } from '../engine/read/options.js';
import { type ArchiveReader, contentOf, LARGEST_ROW_BYTES, type ReadableEntry } from '../engine/read/readable-entry.js';
import type { Row } from '../engine/read/row.js';
import type { SeekingArchive } from '../engine/read/seeking-archive.js';
import { runAsync } from '../engine/read/steps.js';
import { Choice } from '../extract/choice.js';
import { TreeBuilder } from '../extract/disk/tree-builder.js';
import { Extractor } from '../extract/extractor.js';
import type { Digests } from '../extract/target.js';
import { readPlainFile } from '../platform/node/plain-file.js';
import { MANIFEST_NAME, type Manifest } from '../signing/manifest.js';
import type { FolderSwap } from './folder-swap.js';
import { type FirstEntry, ManifestCheck } from './manifest-check.js';
import type { InstallResult } from './options.js';
import { withLargeSetAside } from './set-aside.js';
import type { InstallSettings } from './settings.js';
import type { ManifestOpener } from './trust.js';

/** What a filled staging folder holds. */
export interface Contents {
  manifest: Manifest | undefined;
  entries: number;
  bytes: number;
  guessedNames: number;
  encodings: EncodingFindings;
  warnings: Warnings;
}

/** The same, with how the package came. */
export type Staged = Contents & Pick<InstallResult, 'digest' | 'bytesIn' | 'reusedEntries'>;

/** Where the content of a file or link comes from, if not from the package: a file on disk, or any producer of pieces. */
export type Supply = { path: string } | (() => AsyncIterable<Uint8Array>);

type Groups = AsyncIterable<readonly ReadableEntry[]>;

interface Extraction {
  archive: ArchiveReader;
  tree: TreeBuilder;
  choice: Choice;
}

/** An app's first page. In a job with others, these would wait for a worker to start. */
const EARLY_ENTRIES = 32;

const isManifest = ({ name, index }: Pick<Row, 'name' | 'index'>): boolean => index === 0 && name === MANIFEST_NAME;

/** A signed package that is verified in another way gives the same tree. */
const WITHOUT_MANIFEST = { has: (name: string, index: number) => !isManifest({ name, index }) };

export class PackageExtractor {
  #check: ManifestCheck | undefined;
  #begun: Extraction | undefined;
  readonly #swap: FolderSwap;
  readonly #context: ReadContext;
  readonly #settings: InstallSettings;

  constructor(swap: FolderSwap, context: ReadContext, settings: InstallSettings) {
    this.#swap = swap;
    this.#context = context;
    this.#settings = settings;
  }

  async verifyManifest(first: FirstEntry | undefined): Promise<ManifestCheck> {
    const { trust, watcher } = this.#settings;
    this.#check = await ManifestCheck.open(first, trust.openManifest as ManifestOpener, this.#context.lane);
    this.#context.enforce('maxSize', this.#check.manifest.totalBytes);
    await watcher?.onManifest(this.#check, this.#swap);
    return this.#check;
  }

  /** Extracts a stream from its first entry on. */
  async extractAll(archive: ArchiveReader): Promise<void> {
    const choice = this.#begin(archive);
    const { trust, setAsideBytes } = this.#settings;
    const takes = (row: Row): boolean => trust.openManifest !== undefined || isManifest(row) || choice.takes(row);
    const chosen = archive.readEntries(takes, { everyDuplicate: true });
    const groups = withLargeSetAside(chosen, setAsideBytes, this.#context);
    await this.#extract(trust.openManifest ? this.#admitted(groups, choice) : withoutManifest(groups));
    const check = this.#check;
    check?.checkAllAdmitted();
    await runAsync(choice.survey((row) => row.index > 0 && check?.checkCentral(row)));
    check?.finish();
  }

  /** Call it after `admitAll`. Each entry comes from its supply or else from the archive, and is held to the manifest. */
  async extractFrom(
    archive: SeekingArchive,
    supplyOf: (index: number) => Supply | undefined,
    onProgress?: () => void,
  ): Promise<void> {
    await runAsync(this.#begin(archive).survey());
    let next = 1;
    // In the order of the archive, so that priority entries still come first.
    function* suppliedBefore(end: number): Generator<ReadableEntry[]> {
      for (; next < end; next++) {
        const supply = supplyOf(next);
        yield supply ? [supplied(archive.rowAt(next), supply)] : [];
      }
    }
    async function* groups(): Groups {
      for await (const group of archive.readEntries(({ index }) => index > 0 && !supplyOf(index))) {
        yield* suppliedBefore(group[0]?.row.index ?? 0);
        yield group;
      }
      yield* suppliedBefore(archive.count);
    }
    await this.#extract(groups(), onProgress);
    this.#check?.finish();
  }

  /** Applies modes and creates links. Call it only when every check has passed. */
  async complete(): Promise<Contents> {
    const { tree, choice, archive } = this.#begun as Extraction;
    await tree.complete();
    await tree.finishFolders();
    const { entries, bytesOut, guessedNames } = choice.totals();
    // An empty tree would replace the installed version.
    if (this.#settings.options.strip && entries === 0 && archive.count) {
      const facts = 'No entry of the package is left once its leading folders are dropped.';
      throw withRemedy(new ZipError('ENTRY_NOT_FOUND', facts), remedy`Lower ${option('strip')}.`);
    }
    const { warnings } = this.#context.lane;
    const encodings = await this.#context.encoding.findings(guessedNames);
    return { entries, bytes: bytesOut, guessedNames, encodings, manifest: this.#check?.manifest, warnings };
  }

  #begin(archive: ArchiveReader): Choice {
    const { strip, links } = this.#settings.options;
    const namesAreSigned = this.#settings.trust.openManifest !== undefined;
    const tree = new TreeBuilder(this.#swap.tree, this.#context, { strip, links }, { archive, namesAreSigned });
    const choice = new Choice(archive, WITHOUT_MANIFEST, tree.layout, this.#context);
    this.#begun = { tree, choice, archive };
    return choice;
  }

  async #extract(groups: Groups, onProgress?: () => void): Promise<void> {
    const { trust, watcher } = this.#settings;
    const digests: Digests | undefined = trust.openManifest && {
      createHash: () => createHash('sha256'),
      check: (row, found, start) => {
        (this.#check as ManifestCheck).checkFile(row, found, start);
        watcher?.onFile(row.name);
      },
    };
    const options = { onProgress, digests, urgentEntries: watcher && EARLY_ENTRIES };
    try {
      await new Extractor((this.#begun as Extraction).tree, this.#context, options).extract(groups);
    } catch (error) {
      const cause = this.#context.lane.fail(error);
      throw this.#check ? this.#check.explain(cause) : cause;
    }
  }

  /** Verifies the first entry as the manifest, and holds each of the others to it before anything else judges them. */
  async *#admitted(groups: Groups, choice: Choice): Groups {
    for await (const group of groups) {
      const rest = this.#check ? group : group.slice(1);
      const [first] = group;
      const check =
        this.#check ?? (await this.verifyManifest(first && { entry: first.row, content: () => contentOf(first) }));
      yield rest.map((readable) => check.guard(readable)).filter(({ row }) => choice.takes(row));
    }
    if (!this.#check) await this.verifyManifest(undefined);
  }
}

/** It is still read: a wrong IV damages nothing else. */
async function* withoutManifest(groups: Groups): Groups {
  for await (const group of groups) {
    const manifest = group[0] && isManifest(group[0].row) ? group[0] : undefined;
    if (manifest) for await (const _ of contentOf(manifest));
    yield manifest ? group.slice(1) : group;
  }
}

function supplied(row: Row, supply: Supply): ReadableEntry {
  const { name, size = 0 } = row;
  async function* content(): AsyncGenerator<Uint8Array> {
    yield* 'path' in supply ? readPlainFile({ name, path: supply.path, size }) : supply();
  }
  const copyFrom = 'path' in supply && size <= LARGEST_ROW_BYTES ? supply.path : undefined;
  return { row, content, copyFrom };
}
