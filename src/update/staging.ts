// Asks the server what it offers, and builds that version beside the current one through `install`'s own steps.

import { existsSync } from 'node:fs';
import { mkdir, readFile, rmdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { refuseOptions } from '../engine/base/arguments.js';
import { quote, withRemedy, ZipError, type ZipErrorCode } from '../engine/base/errors.js';
import { option, remedy } from '../engine/base/remedies.js';
import { ignore } from '../engine/io/waiting.js';
import { restartOnChange } from '../http/retry.js';
import { installFromUrl } from '../install/attempts.js';
import { ManifestCheck } from '../install/manifest-check.js';
import type { InstallProgress } from '../install/options.js';
import { OF_THE_DISK } from '../install/prepared-content.js';
import { ProgressReporter } from '../install/progress.js';
import { type Earlier, RemotePackage } from '../install/remote-package.js';
import { type InstallSettings, loadSettings } from '../install/settings.js';
import type { ManifestOpener } from '../install/trust.js';
import { flushFile, flushFolderIfAllowed } from '../platform/node/flush.js';
import { move } from '../platform/node/publish-file.js';
import { removeTree } from '../platform/node/remove-tree.js';
import { sha256Of } from '../signing/digest.js';
import type { Call, Server } from './call.js';
import { changeRecord, tidy } from './change-record.js';
import { damageOf, differencesOf } from './differences.js';
import { withLock } from './lock.js';
import { checkOffer, isAvailable, type Offer, offerOf, order } from './offers.js';
import type { UpdateCheck, UpdateTransfer } from './options.js';
import {
  FILES,
  type FolderRecord,
  filesOf,
  type KeptVersion,
  keptVersions,
  MANIFEST,
  manifestOf,
  newFolderName,
  readRecord,
  VERSIONS,
  WORK,
} from './record.js';
import { SavedRanges } from './saved-ranges.js';

const NEED_EVERY_BYTE = ['integrity', 'signature', 'cipher', 'decrypt'];
/** Failures that cast no doubt on what has been downloaded. */
const INTERRUPTIONS: readonly ZipErrorCode[] = [
  ...(['ABORTED', 'CONSUMER_FAILED', 'WORKER_FAILED'] as const),
  ...(['NETWORK_FAILED', 'TIMEOUT', 'HTTP_ERROR', 'PASSWORD_REQUIRED', 'WRONG_PASSWORD'] as const),
];

export function requireKey({ options }: Call): NonNullable<Call['options']['publicKey']> {
  if (options.publicKey !== undefined) return options.publicKey;
  const error = new ZipError('VERIFICATION_REQUIRED', "An updater needs the publisher's key.");
  throw withRemedy(error, remedy`Give ${option('publicKey')}.`);
}

/** One call's dealings with the server. */
export class Staging {
  /** The folder of a staged version that this call has built or checked. */
  checkedFolder: string | undefined;
  #record: FolderRecord = { format: 1 };
  /** The package whose manifest was verified last. */
  #offer: Offer | undefined;
  #earlier: Earlier = {};
  #avoidRanges = false;
  #contentBytes = 0;
  #repaired: string[] = [];
  readonly #server: Server;
  readonly #call: Call;
  readonly #settings: InstallSettings;
  /** Where downloads are kept until a version is whole. */
  readonly #saved: string;

  private constructor(server: Server, call: Call, settings: InstallSettings) {
    this.#server = server;
    this.#call = call;
    this.#saved = join(call.root, WORK, 'saved');
    const openManifest: ManifestOpener = async (content, lane) => {
      const manifest = await (settings.trust.openManifest as ManifestOpener)(content, lane);
      this.#offer = offerOf(manifest, content);
      checkOffer(this.#offer, this.#record);
      return manifest;
    };
    this.#settings = { ...settings, trust: { ...settings.trust, openManifest } };
  }

  static async prepare(server: Server, call: Call): Promise<Staging> {
    const { patches = true, sync = true, onProgress: _, ...rest } = call.options;
    requireKey(call);
    refuseOptions(rest, NEED_EVERY_BYTE, 'an updater', 'it verifies a package by its signed manifest');
    const options = { ...rest, patches, sync, waitsForNetwork: true };
    return new Staging(server, call, await loadSettings(server.url, options, call.lane, undefined));
  }

  check(): Promise<UpdateCheck> {
    return restartOnChange(async (avoidRanges) => {
      this.#avoidRanges = avoidRanges;
      const record = await this.#readFolder();
      return this.#withPackage(async (remote) => {
        const offer = await this.#ask(remote);
        const staged = record.staged?.version;
        const switchesToStaged = order(offer.version, staged) < 0;
        return {
          available: switchesToStaged || isAvailable(offer, record),
          packageName: offer.name,
          packageVersion: switchesToStaged ? (staged as string) : offer.version,
          installedVersion: record.current?.version,
          bytesIn: this.#settings.tally.bytesReceived,
        };
      });
    }, this.#settings.options);
  }

  /** Resolves to the record as this call leaves it. */
  async stage(): Promise<FolderRecord> {
    for (;;) {
      const record = await restartOnChange((avoidRanges) => this.#tryStage(avoidRanges), this.#settings.options);
      if (record) return record;
    }
  }

  transfer(): UpdateTransfer {
    const { tally, lane } = this.#settings;
    return {
      bytesIn: tally.bytesReceived,
      bytesResumed: tally.bytesResumed,
      ...tally.origins(this.#contentBytes),
      repaired: this.#repaired,
      warnings: lane.warnings.list(),
      elapsedMs: performance.now() - this.#call.started,
    };
  }

  /** Undefined if another updater has changed the folder meanwhile. */
  async #tryStage(avoidRanges: boolean): Promise<FolderRecord | undefined> {
    this.#avoidRanges = avoidRanges;
    const call = this.#call;
    const record = await this.#readFolder();
    const isUnchanged = async (): Promise<boolean> => isDeepStrictEqual(await readRecord(call.root), record);
    try {
      return await this.#withPackage(async (remote) => {
        // An empty folder takes any version, and so reads the manifest only as a part of the whole package.
        const isEmpty = keptVersions(record).length === 0;
        if (!isEmpty && !(await this.#isWanted(await this.#ask(remote)))) return tidy(call, record);
        return withLock(call, 'download', async (own) =>
          (await isUnchanged()) ? this.#add(await this.#download(remote, own)) : undefined,
        );
      });
    } catch (error) {
      // A first update that fails leaves no empty folder.
      await rmdir(call.root).catch(ignore);
      throw error;
    }
  }

  async #readFolder(): Promise<FolderRecord> {
    const { root } = this.#call;
    const record = await readRecord(root);
    const [installedManifest, ...others] = await Promise.all([
      ...[record.current, record.staged, record.retired].map((kept) => manifestOf(root, kept)),
      readFile(join(this.#saved, MANIFEST)).catch(() => undefined),
    ]);
    const manifests = [installedManifest, ...others, this.#server.lastManifest].filter(
      (content) => content !== undefined,
    );
    this.#earlier = { installedManifest, manifests };
    this.#record = record;
    this.#offer = undefined;
    this.#repaired = [];
    return record;
  }

  async #open(): Promise<RemotePackage> {
    const remote = await RemotePackage.open(this.#server.url, this.#settings, this.#avoidRanges);
    remote.earlier = this.#earlier;
    return remote;
  }

  async #withPackage<Result>(work: (remote: RemotePackage) => Promise<Result>): Promise<Result> {
    const remote = await this.#open();
    try {
      return await work(remote);
    } finally {
      await remote.close();
    }
  }

  async #ask(remote: RemotePackage): Promise<Offer> {
    const openManifest = this.#settings.trust.openManifest as ManifestOpener;
    await remote.manifest((first) => ManifestCheck.open(first, openManifest, remote.context.lane));
    remote.file.endDownload();
    const offer = this.#offer as Offer;
    this.#earlier.manifests = [offer.content];
    this.#server.lastManifest = isAvailable(offer, this.#record) ? offer.content : undefined;
    return offer;
  }

  async #isWanted(offer: Offer): Promise<boolean> {
    const call = this.#call;
    const { current, staged } = this.#record;
    if (staged && order(offer.version, staged.version) < 0) return false;
    if (staged && order(offer.version, staged.version) === 0) {
      if ((await damageOf(call, staged)).length > 0) return true;
      this.checkedFolder = staged.folder;
      return false;
    }
    if (!current || isAvailable(offer, this.#record)) return true;
    if (!call.options.repair && existsSync(filesOf(call.root, current))) return false;
    this.#repaired = (await differencesOf(call, current)).map(({ name }) => name);
    const [first] = this.#repaired;
    if (first === undefined || order(offer.version, current.version) === 0) return first !== undefined;
    const facts = `Version ${current.version} differs from its manifest at ${quote(first)}, and cannot be repaired`;
    throw new ZipError('MANIFEST_MISMATCH', `${facts}: the server has only ${offer.version}, which a rollback left.`);
  }

  /** Resolves to the folder of the new version, which is in `own`. */
  async #download(remote: RemotePackage, own: string): Promise<string> {
    const { tally, lane } = this.#settings;
    const folder = join(own, 'version');
    for (let opened: RemotePackage | undefined = remote; ; opened = undefined) {
      try {
        await this.#build(opened, join(folder, FILES));
        await removeTree(this.#saved).catch(ignore);
        return folder;
      } catch (cause) {
        const error = lane.failure ?? (cause as ZipError);
        if (INTERRUPTIONS.includes(error.code)) throw error;
        await removeTree(this.#saved).catch(ignore);
        if (!opened || lane.failure || tally.bytesResumed === 0 || OF_THE_DISK.includes(error.code)) throw error;
        tally.fallBack('bad-download', 'What an earlier run had saved was damaged.', error.entry);
        tally.bytesResumed = 0;
      }
    }
  }

  async #build(opened: RemotePackage | undefined, destination: string): Promise<void> {
    const { root, lane, options, started } = this.#call;
    const { current, staged, retired } = this.#record;
    const trees = [current, staged, retired].flatMap((kept) => (kept ? filesOf(root, kept) : []));
    const saved = new SavedRanges(this.#saved, this.#settings.tally, lane);
    const unused = opened ? [opened] : [];
    const open = async (): Promise<RemotePackage> => {
      const remote = unused.pop() ?? (await this.#open());
      try {
        // Opening the patches breaks off a download without ranges, which has nothing to save in any case.
        const patches = trees.length > 0 && remote.file.hasRanges ? await remote.patches() : undefined;
        saved.attach(patches ? [remote.file, patches.file] : [remote.file]);
        if (this.#offer) await writeFile(join(this.#saved, MANIFEST), this.#offer.content, { mode: 0o600 });
        return remote;
      } catch (error) {
        await remote.close();
        throw error;
      }
    };
    // The switch of the install is only a move inside the lock's folder.
    const onProgress = (progress: InstallProgress): unknown =>
      progress.phase === 'switch' ? undefined : options.onProgress?.(progress);
    const progress = new ProgressReporter(lane, onProgress, started);
    const { bytes } = await installFromUrl(this.#server.url, destination, this.#settings, progress, { trees, open });
    this.#contentBytes = bytes;
  }

  async #add(built: string): Promise<FolderRecord> {
    const { root, options } = this.#call;
    const offer = this.#offer as Offer;
    const { name, version, content } = offer;
    const kept: KeptVersion = { version, folder: newFolderName(version), manifest: sha256Of(content) };
    if (options.links === 'skip') kept.withoutLinks = true;
    await writeFile(join(built, MANIFEST), content);
    await flushFile(join(built, MANIFEST));
    await flushFolderIfAllowed(built);
    return changeRecord(this.#call, async (record) => {
      // The server's package, and the record, may have changed since the download was decided on.
      checkOffer(offer, record);
      const isRepair =
        order(version, record.current?.version) === 0 && order(version, this.#record.current?.version) === 0;
      if (!(isRepair || isAvailable(offer, record)) || order(version, record.staged?.version) < 0) return record;
      await mkdir(join(root, VERSIONS), { recursive: true });
      await move(built, join(root, VERSIONS, kept.folder));
      await flushFolderIfAllowed(join(root, VERSIONS));
      this.checkedFolder = kept.folder;
      return { ...record, name, staged: kept };
    });
  }
}
