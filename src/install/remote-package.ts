// A signed package on a web server, and the cheapest ways to its manifest, its directory and its patches.

import { heapLimit } from '#platform';
import { ZipError } from '../engine/base/errors.js';
import { joinPieces } from '../engine/io/random-access.js';
import { openSource } from '../engine/io/source.js';
import { ReadContext } from '../engine/read/options.js';
import { SeekingArchive } from '../engine/read/seeking-archive.js';
import { readZipStream } from '../open/stream-reader.js';
import { applyPatch } from '../patch/apply.js';
import { shortDigest } from '../patch/format.js';
import { openLane } from '../platform/threads.js';
import { sha256Of } from '../signing/digest.js';
import { MANIFEST_NAME } from '../signing/manifest.js';
import { checkManifestSize } from '../signing/signed-manifest.js';
import type { FirstEntry } from './manifest-check.js';
import { type ManifestStart, readManifestStart, startsAs } from './manifest-start.js';
import { RemoteFile } from './remote-file.js';
import { openPatches, type RemotePatches } from './remote-patches.js';
import type { InstallSettings } from './settings.js';

/** What an updater knows from its folder. */
export interface Earlier {
  /** The manifest entry of the installed version. */
  installedManifest?: Uint8Array | undefined;
  /** Manifest entries that need no fetching. They are verified like any other. */
  manifests?: readonly Uint8Array[];
}

const ENDED = new ZipError('INVALID_STATE', 'The package is closed.');

export class RemotePackage {
  earlier: Earlier = {};
  #start: Promise<ManifestStart | undefined> | undefined;
  #patches: Promise<RemotePatches | undefined> | undefined;
  #directory: Promise<SeekingArchive> | undefined;
  #patchesAreStale = false;
  readonly #settings: InstallSettings;

  private constructor(
    readonly file: RemoteFile,
    /** Its lane is the package's own, and stops when that of the install does. */
    readonly context: ReadContext,
    settings: InstallSettings,
  ) {
    this.#settings = settings;
  }

  /** Asks for the first bytes. Always `close` the result. */
  static async open(url: string | URL, settings: InstallSettings, avoidRanges = false): Promise<RemotePackage> {
    const { options, tally } = settings;
    const lane = openLane(options);
    try {
      const context = await ReadContext.create(options, lane, heapLimit);
      const file = await RemoteFile.open(url, { ...options, signal: lane.signal, onBytes: tally.onBytes, avoidRanges });
      return new RemotePackage(file, context, settings);
    } catch (error) {
      throw lane.fail(error);
    }
  }

  start(): Promise<ManifestStart | undefined> {
    this.#start ??= readManifestStart(this.file.head, this.context);
    return this.#start;
  }

  /** Undefined if none are wanted, or none can be used. */
  async patches(): Promise<RemotePatches | undefined> {
    this.#patches ??= this.#openPatches();
    return this.#patchesAreStale ? undefined : this.#patches;
  }

  /** The server must send ranges. */
  directory(): Promise<SeekingArchive> {
    this.#directory ??= this.file.asArchive().then((source) => SeekingArchive.open(source, this.context));
    return this.#directory;
  }

  /** Gives `verify` the manifest from memory or from a patch, and the package's own if that is not to be had or not signed. */
  async manifest<Verified>(verify: (first: FirstEntry | undefined) => Promise<Verified>): Promise<Verified> {
    const start = await this.start();
    const known = this.earlier.manifests?.find((content) => startsAs(start, content));
    const content = known ?? (await this.#patchedManifest(start));
    try {
      if (content) return await verify(inMemory(content));
    } catch (error) {
      if ((error as ZipError).code !== 'BAD_SIGNATURE') throw error;
      if (!known) this.#settings.tally.fallBack('bad-patches', 'The patched manifest is not signed.', MANIFEST_NAME);
    }
    return verify(await this.#firstEntry(start));
  }

  /** The content of the entry whose local header these bytes of the package start with. */
  async *contentOf(bytes: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
    for await (const entry of readZipStream(bytes, { ...this.#settings.options, signal: this.context.lane.signal })) {
      return yield* openSource(entry.stream(), undefined);
    }
  }

  async close(): Promise<void> {
    const { lane } = this.context;
    lane.fail(ENDED);
    await lane.close();
    await this.file.close();
    await this.#patches?.then((patches) => patches?.file.close()).catch(() => {});
  }

  async #openPatches(): Promise<RemotePatches | undefined> {
    const { file, context } = this;
    const start = await this.start();
    if (!this.#settings.patches || !start) return undefined;
    file.endDownload();
    const wanted = {
      target: file,
      password: start.password,
      installedManifest: this.earlier.installedManifest,
    };
    return openPatches(this.#settings.patches, wanted, this.#settings, context);
  }

  async #patchedManifest(start: ManifestStart | undefined): Promise<Uint8Array | undefined> {
    const old = this.earlier.installedManifest;
    // Without the package's own signature to compare with, patches could lead to any manifest that the key ever signed.
    const patches = old && start?.content && (await this.patches());
    if (!old || !patches) return undefined;
    const { tally } = this.#settings;
    const { lane } = this.context;
    const { file, table, manifest } = patches;
    const stale = (): undefined => {
      this.#patchesAreStale = true;
      return void tally.fallBack('stale-patches', `The patches ${file.name} were made for another package.`);
    };
    if (manifest.size !== (start.extent?.size ?? manifest.size)) return stale();
    const from = shortDigest(sha256Of(old));
    const patch = table.find(manifest.sha256, manifest.size).find((found) => found.from === from);
    if (!patch) return undefined;
    try {
      checkManifestSize(manifest.size);
      const wanted = { name: MANIFEST_NAME, size: manifest.size };
      const content = await joinPieces(applyPatch(patch, file.readRange(patch.start, patch.end), old, wanted, lane));
      return startsAs(start, content) ? content : stale();
    } catch (error) {
      await lane.yieldIfDue();
      return void tally.noteBadPatches(error as ZipError, MANIFEST_NAME);
    }
  }

  async #firstEntry(start: ManifestStart | undefined): Promise<FirstEntry | undefined> {
    const { file } = this;
    const entry = { name: MANIFEST_NAME, size: start?.extent?.size };
    const end = start?.extent?.end;
    if (!file.hasRanges) return start && { entry, content: () => this.contentOf(file.readStart(end ?? Infinity)) };
    if (end !== undefined) return { entry, content: () => this.contentOf(file.readRange(0, end)) };
    const archive = await this.directory();
    const first = archive.count > 0 ? archive.entryAt(0) : undefined;
    return first && { entry: first, content: () => archive.content(first) };
  }
}

function inMemory(bytes: Uint8Array): FirstEntry {
  async function* content(): AsyncGenerator<Uint8Array> {
    yield bytes;
  }
  return { entry: { name: MANIFEST_NAME, size: bytes.length }, content };
}
