// Fills a staging folder from installed versions and from patches, and fetches by ranges only what those lack.

import type { ZipError } from '../engine/base/errors.js';
import { ignore } from '../engine/io/waiting.js';
import { MANIFEST_NAME } from '../signing/manifest.js';
import { DeltaPlan } from './delta-plan.js';
import { searchDirectory } from './directory-search.js';
import type { FolderSwap } from './folder-swap.js';
import { listedArchive } from './listed-archive.js';
import type { ManifestCheck } from './manifest-check.js';
import { PackageExtractor, type Staged } from './package-extractor.js';
import { PreparedContent, type Recipe } from './prepared-content.js';
import type { ProgressReporter } from './progress.js';
import type { RemoteFile } from './remote-file.js';
import type { RemotePackage } from './remote-package.js';
import type { RemotePatches } from './remote-patches.js';
import type { InstallSettings } from './settings.js';

/** Ranges are used if they cost at most this share of the package. */
const WORTHWHILE_SHARE = 0.9;
/** A directory that is this small beside the entries to fetch is worth it: with it they are extracted as they come. */
const NEGLIGIBLE_SHARE = 0.1;
/** What it costs to look one entry up in the directory, with the wait for its requests. */
const SEARCH_BYTES = 16 * 1024;

export class DeltaUpdate {
  readonly #remote: RemotePackage;
  readonly #swap: FolderSwap;
  readonly #settings: InstallSettings;
  readonly #progress: ProgressReporter;
  readonly #prepared: PreparedContent;
  /** What the tally had before this package was opened. */
  readonly #earlierBytes: number;
  #totalBytes = 0;

  constructor(remote: RemotePackage, swap: FolderSwap, settings: InstallSettings, progress: ProgressReporter) {
    this.#remote = remote;
    this.#swap = swap;
    this.#settings = settings;
    this.#progress = progress;
    this.#prepared = new PreparedContent(swap.scratch, remote.context.lane);
    this.#earlierBytes = settings.tally.bytesReceived + settings.tally.bytesResumed - remote.file.head.length;
  }

  /** `trees` hold earlier versions. Undefined if the whole package is the better way. */
  async stage(trees: readonly string[]): Promise<Staged | undefined> {
    const remote = this.#remote;
    const { file, context } = remote;
    const { tally } = this.#settings;
    const noRanges = (): undefined => void tally.fallBack('no-ranges', `The server sends ${file.name} only whole.`);
    if (!file.hasRanges && !(await remote.patches())) return noRanges();
    const extractor = new PackageExtractor(this.#swap, context, this.#settings);
    const check = await remote.manifest((first) => extractor.verifyManifest(first));
    file.endDownload();
    const patches = await remote.patches();
    this.#progress.report('compare', { bytes: 0, totalBytes: undefined });
    const plan = new DeltaPlan(check, this.#prepared, context.lane);
    await plan.compare(trees, patches !== undefined);
    if (patches) await this.#patch(plan, patches);
    // Only the directory has the files' times, so it is spared only for a caller who has asked for patches.
    const maySpareDirectory = this.#settings.patches !== undefined;
    if (maySpareDirectory && file.hasRanges) await this.#fetchSingly(plan, check, patches);

    const needsPackage = !maySpareDirectory || plan.missing.length > 0;
    if (needsPackage && !file.hasRanges) return noRanges();
    const archive = needsPackage ? await remote.directory() : await listedArchive(check, context);
    // Reading the whole package will say what is wrong with it.
    if (archive.count === 0 || archive.entryAt(0).name !== MANIFEST_NAME) return undefined;
    await check.admitAll(archive);
    const { bytes, cost } = await plan.fetching(archive);
    if (needsPackage && cost > (await file.size()) * WORTHWHILE_SHARE) {
      return void tally.fallBack('little-saving', 'Ranges would have saved less than a tenth of the package.');
    }
    this.#expect(bytes);
    try {
      await extractor.extractFrom(archive, (index) => plan.supplyOf(check.listedFor(index)), this.#report);
    } catch (error) {
      // An installed file has changed since it was hashed, perhaps because another install has replaced them all.
      const { entry, message } = error as ZipError;
      const listed = check.listedAs(entry ?? '');
      if (!listed || !plan.supplyOf(listed) || !isAboutContent(error as ZipError)) throw error;
      return void tally.fallBack('installed-changed', message, entry);
    }
    const bytesIn = this.#bytesIn;
    this.#progress.report('extract', { bytes: bytesIn, totalBytes: bytesIn });
    const { reusedEntries, ...saved } = await plan.savings();
    const contents = await extractor.complete();
    tally.saved = saved;
    return { ...contents, digest: undefined, bytesIn, reusedEntries };
  }

  async #patch(plan: DeltaPlan, { file, table }: RemotePatches): Promise<void> {
    const { tally } = this.#settings;
    const recipes = await plan.patches(table);
    await this.#follow(file, recipes, (error, entry) => tally.noteBadPatches(error, entry));
    plan.notePatched(recipes);
    const tried = new Set(recipes.map(({ listed }) => listed));
    if (plan.missing.some((listed) => !tried.has(listed) && !table.place(listed.sha256))) {
      const which = recipes.length === 0 ? 'the installed files' : 'all of the installed files, or are damaged';
      tally.fallBack('other-patches', `The patches ${file.name} are not for ${which}.`);
    }
  }

  /** Fetches the missing entries without the directory, if that is large beside them and their places can be learnt. */
  async #fetchSingly(plan: DeltaPlan, check: ManifestCheck, patches: RemotePatches | undefined): Promise<void> {
    const remote = this.#remote;
    const { missing, directoryBytes } = plan;
    const decode: Recipe['decode'] = (bytes) => remote.contentOf(bytes);
    let recipes = plan.places((sha256) => patches?.table.place(sha256), decode);
    if (!recipes && missing.length * SEARCH_BYTES < directoryBytes) {
      const found = await searchDirectory(remote.file, check, missing);
      recipes = plan.places((sha256) => found?.get(sha256), decode);
    }
    // What fails here is fetched by the directory, which will say what is wrong with it.
    if (recipes && directoryBytes > lengthOf(recipes) * NEGLIGIBLE_SHARE)
      await this.#follow(remote.file, recipes, ignore);
  }

  #follow(
    file: RemoteFile,
    recipes: readonly Recipe[],
    onFailure: (error: ZipError, entry: string) => void,
  ): Promise<void> {
    if (recipes.length > 0) this.#expect(lengthOf(recipes));
    return this.#prepared.prepare(file, recipes, { onBytes: this.#report, onFailure });
  }

  get #bytesIn(): number {
    const { bytesReceived, bytesResumed } = this.#settings.tally;
    return bytesReceived + bytesResumed - this.#earlierBytes;
  }

  #expect(bytes: number): void {
    this.#totalBytes = this.#bytesIn + bytes;
  }

  readonly #report = (): void => {
    const totalBytes = this.#totalBytes;
    this.#progress.report('download', { bytes: Math.min(this.#bytesIn, totalBytes), totalBytes });
  };
}

function lengthOf(recipes: readonly Recipe[]): number {
  return recipes.reduce((sum, { start, end }) => sum + end - start, 0);
}

function isAboutContent({ code }: ZipError): boolean {
  return code === 'MANIFEST_MISMATCH' || code.startsWith('SOURCE_');
}
