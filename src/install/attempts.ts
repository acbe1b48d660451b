// One install: its tries, each from an empty staging folder to the switch.

import { checkInteger, invalidArgument, refuseOptions } from '../engine/base/arguments.js';
import { asZipError, type ZipError } from '../engine/base/errors.js';
import type { Progress } from '../engine/io/channel.js';
import { readRange } from '../engine/io/random-access.js';
import type { Lane } from '../engine/pool/lane.js';
import { ReadContext } from '../engine/read/options.js';
import type { SeekingArchive } from '../engine/read/seeking-archive.js';
import type { HttpChannel } from '../http/http-channel.js';
import { headersOf } from '../http/options.js';
import type { StreamSource } from '../open/archive-source.js';
import { OpenedArchive } from '../open/opened-archive.js';
import { bufferBudget } from '../platform/memory-budget.js';
import { isHttpUrl } from '../platform/paths.js';
import type { SeekableSource } from '../platform/types.js';
import type { Check } from '../signing/check.js';
import { checkSignature, type Signature } from '../signing/signature.js';
import type { ByteTransform } from './custom-decrypt.js';
import { loadDecryption } from './decrypt.js';
import { occupantOf } from './destination-checks.js';
import { loadSignature } from './detached-signature.js';
import { FolderSwap } from './folder-swap.js';
import { inOnePass } from './one-pass.js';
import type { InstallOptions, InstallProgress, InstallResult } from './options.js';
import { type Contents, Unpacking, type Watcher } from './package-extractor.js';
import { loadTrust, type Trust } from './trust.js';

/** A staging folder that holds the whole new version. */
type Filled = Contents & Pick<InstallResult, 'digest' | 'bytesIn' | 'reusedEntries'>;

interface Body {
  chunks: AsyncIterable<Uint8Array>;
  totalBytes: number | undefined;
}

export class InstallSession {
  #progress: Progress = { bytes: 0, totalBytes: undefined };
  #downloadMs = 0;
  #signature: Signature | undefined;
  #mayUpdate: boolean;
  readonly #options: InstallOptions;
  readonly #trust: Trust;
  readonly #decrypt: ByteTransform | undefined;
  readonly #started: number;
  readonly #watcher: Watcher | undefined;

  private constructor(
    options: InstallOptions,
    trust: Trust,
    decrypt: ByteTransform | undefined,
    started: number,
    watcher: Watcher | undefined,
  ) {
    this.#options = options;
    this.#trust = trust;
    this.#decrypt = decrypt;
    this.#started = started;
    this.#watcher = watcher;
    // A check or a cipher over the whole package needs all of its bytes.
    this.#mayUpdate = !!trust.openManifest && !trust.integrity && options.signature === undefined && !decrypt;
  }

  /** Checks the options, and loads the keys. */
  static async create(
    options: InstallOptions,
    lane: Lane,
    started: number,
    watcher: Watcher | undefined,
  ): Promise<InstallSession> {
    refuseOptions(options, ['packageVersion'], 'install', 'demand a version with minVersion');
    refuseOptions(options, ['include', 'exclude', 'overwrite'], 'install', 'a package replaces its folder as a whole');
    const { onProgress, password } = options;
    if (onProgress !== undefined && typeof onProgress !== 'function')
      throw invalidArgument('onProgress', 'a function', onProgress);
    const reading = await ReadContext.create(options, lane);
    const settled = {
      ...options,
      signal: lane.signal,
      // Asked for once, however often the download starts again.
      password: typeof password === 'function' ? () => reading.password('') : password,
      // They may be an iterator, and serve several requests.
      headers: headersOf(options),
      bufferBytes: checkInteger('bufferBytes', options.bufferBytes, 0) ?? bufferBudget(),
    };
    const trust = await loadTrust(options, watcher !== undefined);
    return new InstallSession(settled, trust, await loadDecryption(options), started, watcher);
  }

  fromSource(source: SeekableSource | StreamSource, destination: string): Promise<InstallResult> {
    return this.#attempt(destination, async (swap) => {
      const signature = await this.#signatureCheck(undefined);
      if ('chunks' in source) return this.#stream({ chunks: source.chunks, totalBytes: undefined }, signature, swap);
      const totalBytes = await source.channel.size();
      return this.#stream({ chunks: readRange(source.channel, 0, totalBytes), totalBytes }, signature, swap);
    });
  }

  async fromUrl(url: string | URL, destination: string): Promise<InstallResult> {
    const { download, restartOnChange } = await import('../http/download.js');
    const fill = async (swap: FolderSwap): Promise<Filled | undefined> => {
      const signature = await this.#signatureCheck(url);
      const opened =
        this.#mayUpdate && (await occupantOf(swap.destination)) === 'tree'
          ? await (await import('../http/http-channel.js')).openHttp(url, this.#options)
          : { download: await download(url, this.#options) };
      if ('channel' in opened) return this.#update(opened.channel, swap).finally(() => opened.channel.close());
      return this.#stream(opened.download, signature, swap).finally(() => opened.download.cancel());
    };
    return restartOnChange((avoidRanges) => {
      if (avoidRanges) this.#mayUpdate = false;
      return this.#attempt(destination, fill);
    }, this.#options);
  }

  /** `fill` gives undefined to give up a delta update, and is then called again for the whole package. */
  async #attempt(destination: string, fill: (swap: FolderSwap) => Promise<Filled | undefined>): Promise<InstallResult> {
    const swap = await FolderSwap.open(destination, this.#options);
    let filled: Filled | undefined;
    let switchStarted = 0;
    try {
      filled = await fill(swap);
      if (filled) {
        this.#report('switch');
        switchStarted = performance.now();
        await swap.commit();
      }
    } finally {
      await swap.close();
    }
    if (!filled) {
      this.#mayUpdate = false;
      return this.#attempt(destination, fill);
    }
    const { digest, manifest, entries, reusedEntries, bytesIn, bytes, guessedNames } = filled;
    const now = performance.now();
    return {
      ...{ digest, packageName: manifest?.name, packageVersion: manifest?.version },
      ...{ entries, reusedEntries, bytesIn, bytesOut: bytes, guessedNames },
      ...{ downloadMs: this.#downloadMs, switchMs: now - switchStarted, elapsedMs: now - this.#started },
    };
  }

  async #signatureCheck(url: string | URL | undefined): Promise<Check<void> | undefined> {
    const { signature } = this.#options;
    if (signature === undefined) return undefined;
    // A package that has changed on its server has a new signature too. A path may be a pipe, and is read once.
    if (!this.#signature || isHttpUrl(signature)) this.#signature = await loadSignature(signature, url, this.#options);
    return checkSignature(this.#signature, this.#trust.keys);
  }

  /** The whole package, in one pass. */
  async #stream({ chunks, totalBytes }: Body, signature: Check<void> | undefined, swap: FolderSwap): Promise<Filled> {
    const options = this.#options;
    const trust = this.#trust;
    const decrypt = this.#decrypt;
    let session: OpenedArchive | undefined;
    let unpacking: Unpacking | undefined;
    const extract = async (plain: AsyncIterable<Uint8Array>): Promise<void> => {
      session = new OpenedArchive(plain, options);
      try {
        const { archive, context } = await session.open();
        unpacking = new Unpacking(swap, context, trust.openManifest, this.#watcher);
        await unpacking.extractAll(archive.readEntries(() => true));
      } catch (error) {
        await session.close();
        throw error;
      }
    };
    try {
      this.#report('download', { bytes: 0, totalBytes });
      const digest = await inOnePass(chunks, extract, {
        ...{ trust, signature, decrypt, totalBytes, bufferBytes: options.bufferBytes, signal: options.signal },
        onProgress: (progress) => this.#report('download', progress),
        onEnd: () => this.#endDownload(this.#progress.bytes),
      });
      const contents = await (unpacking as Unpacking).complete();
      return { ...contents, digest, bytesIn: this.#progress.bytes, reusedEntries: 0 };
    } finally {
      await session?.close();
    }
  }

  /** Only what the installed version lacks. Undefined if the whole package is the better way. */
  async #update(channel: HttpChannel, swap: FolderSwap): Promise<Filled | undefined> {
    const { Delta } = await import('./delta-plan.js');
    const session = new OpenedArchive(channel, this.#options);
    try {
      const { archive, context } = (await session.open()) as { archive: SeekingArchive; context: ReadContext };
      const unpacking = new Unpacking(swap, context, this.#trust.openManifest, this.#watcher);
      const [entry] = archive.byOffset;
      const check = await unpacking.verifyManifest(entry && { entry, content: () => archive.content(entry) });
      this.#report('compare', { bytes: 0, totalBytes: undefined });
      const delta = await Delta.plan(archive, check, swap.destination, context.lane);
      if (!delta.isWorthwhile(await channel.size())) return undefined;
      const totalBytes = channel.bytesReceived + delta.fetchedBytes;
      const onProgress = (): void =>
        this.#report('download', { bytes: Math.min(channel.bytesReceived, totalBytes), totalBytes });
      try {
        await unpacking.extract(delta.readEntries(), onProgress);
      } catch (error) {
        // An installed file has changed since it was hashed, perhaps because another install has replaced them all.
        if (delta.reused.has((error as ZipError).entry ?? '') && isAboutContent(error as ZipError)) return undefined;
        throw error;
      }
      this.#endDownload(totalBytes);
      const contents = await unpacking.complete();
      return { ...contents, digest: undefined, bytesIn: channel.bytesReceived, reusedEntries: delta.reused.size };
    } finally {
      await session.close();
    }
  }

  #endDownload(bytes: number): void {
    this.#downloadMs = performance.now() - this.#started;
    this.#report('extract', { bytes, totalBytes: bytes });
  }

  #report(phase: InstallProgress['phase'], progress = this.#progress): void {
    this.#progress = progress;
    try {
      this.#options.onProgress?.({ ...progress, phase });
    } catch (error) {
      throw asZipError(error, 'CONSUMER_FAILED', 'onProgress failed');
    }
  }
}

function isAboutContent({ code }: ZipError): boolean {
  return code === 'MANIFEST_MISMATCH' || code.startsWith('SOURCE_');
}
