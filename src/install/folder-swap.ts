// The all-or-nothing step of an install: opens a staging folder beside the destination, and at the end exchanges the two.

import { chmod, chown, lstat, mkdir, rename, rmdir, utimes, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { quote, systemCode, throwIfAborted, writeError, ZipError } from '../engine/base/errors.js';
import { inheritGroup } from '../extract/disk/metadata.js';
import { flushFolder, flushTree } from '../platform/node/flush.js';
import { foldersUpTo, removeEmpty } from '../platform/node/remove-tree.js';
import { retryWhileBusy } from '../platform/node/retry-busy.js';
import { checkDestination, occupantOf, realDestination } from './destination-checks.js';
import {
  clearLeftovers,
  destroy,
  destroyStagingFolder,
  HEARTBEAT_MS,
  moveIfPresent,
  newRunName,
  recoverDestination,
  type StagingFolder,
  stagingFolderNamed,
  thisProcess,
} from './staging-folders.js';

export interface FolderSwapOptions {
  /** Replace a destination that is not empty, with all that it holds. */
  replace?: boolean;
  /** Flush the new tree to the disk before the switch, so that a power cut cannot leave it incomplete. */
  sync?: boolean;
  signal?: AbortSignal;
}

/** A round is lost only when another install wins one, so this is far more than any real contest needs. */
const MOST_ROUNDS = 100;

/**
 * A private folder in which a new version is built, and the switch that makes it the destination.
 *
 * There is no lock, so there is none to go stale. Whole trees only ever move by `rename`, which fails rather than
 * replace a folder that holds anything. The destination is thus the old tree, the new tree or, between two renames,
 * absent, whatever other runs do and wherever this one dies.
 */
export class FolderSwap {
  /** The empty folder to fill. */
  readonly tree: string;
  /** A path beside it for what is only needed meanwhile. */
  readonly scratch: string;
  /** The real path that `tree` gets. */
  readonly destination: string;
  readonly #staging: StagingFolder;
  readonly #owner = thisProcess();
  readonly #options: FolderSwapOptions;
  /** The folders made on the way to the destination, innermost first. */
  #createdParents: string[] = [];
  #heartbeat: NodeJS.Timeout | undefined;
  /** True while the staging folder holds the only copy of the installed version. */
  #holdsOldVersion = false;

  private constructor(destination: string, options: FolderSwapOptions) {
    this.#staging = stagingFolderNamed(destination, newRunName(this.#owner));
    this.#options = options;
    this.tree = this.#staging.tree;
    this.scratch = join(this.#staging.folder, 'scratch');
    this.destination = destination;
  }

  /** Recovers from any run that died, checks the destination, and makes the folder. Always `close` the result. */
  static async open(destination: string, options: FolderSwapOptions = {}): Promise<FolderSwap> {
    if (typeof destination !== 'string' || destination === '') {
      throw new ZipError('INVALID_ARGUMENT', 'The destination must be the path of a folder');
    }
    let swap: FolderSwap | undefined;
    try {
      const path = await realDestination(destination);
      if (dirname(path) === path) {
        throw new ZipError('INVALID_ARGUMENT', `Cannot install over the root ${quote(path)}. Name a folder in it`);
      }
      swap = new FolderSwap(path, options);
      await swap.#prepare();
      return swap;
    } catch (error) {
      await swap?.close();
      throw writeError(error, `to ${quote(destination)} and the folder that holds it`);
    }
  }

  async #prepare(): Promise<void> {
    const { folder, tree, seal } = this.#staging;
    await this.#makeFolder();
    await writeFile(seal, '');
    await mkdir(tree);
    this.#heartbeat = setInterval(() => utimes(folder, new Date(), new Date()).catch(() => {}), HEARTBEAT_MS).unref();
    await recoverDestination(this.destination, this.#owner);
    await clearLeftovers(this.destination, this.#owner, false);
    await checkDestination(this.destination, this.#options.replace === true);
    inheritGroup(tree, this.destination);
  }

  async #makeFolder(): Promise<void> {
    const parent = dirname(this.destination);
    for (let round = 1; ; round++) {
      try {
        this.#createdParents = foldersUpTo(parent, await mkdir(parent, { recursive: true }));
        await mkdir(this.#staging.folder, 0o700);
        return;
      } catch (error) {
        // Another run that made the same parents may have failed and removed them.
        if (systemCode(error) !== 'ENOENT' || round === MOST_ROUNDS) throw error;
      }
    }
  }

  /** Makes `tree` the destination. Nothing may still be writing to it. */
  async commit(): Promise<void> {
    const { sync, signal } = this.#options;
    try {
      await this.#checkSeal();
      await recoverDestination(this.destination, this.#owner);
      await this.#inheritAccess();
      if (sync) await flushTree(this.tree);
      throwIfAborted(signal);
      await this.#switch();
    } catch (error) {
      await this.#rollBack(error);
      throw switchError(error, this.destination);
    }
    if (sync) await this.#flushParents();
    await clearLeftovers(this.destination, this.#owner, true);
  }

  /** Removes all that this run left beside the destination. It never fails: the next run clears what remains. */
  async close(): Promise<void> {
    clearInterval(this.#heartbeat);
    if (this.#holdsOldVersion) return;
    await destroyStagingFolder(this.#staging).catch(() => {});
    // These are empty, and so removed, only if nothing was installed.
    await removeEmpty(this.#createdParents);
  }

  async #checkSeal(): Promise<void> {
    await lstat(this.#staging.seal).catch((cause) => {
      if (systemCode(cause) !== 'ENOENT') throw cause;
      const folder = quote(this.#staging.folder);
      throw new ZipError('WRITE_FAILED', `The staging folder ${folder} was removed meanwhile. Install again`, {
        cause,
      });
    });
  }

  /** A destination that someone made private, or gave to a service's user, stays so. */
  async #inheritAccess(): Promise<void> {
    const current = await lstat(this.destination).catch(() => undefined);
    if (!current?.isDirectory()) return;
    // Only root may give a folder away, and some file systems have neither owners nor modes.
    await chown(this.tree, current.uid, current.gid).catch(() => {});
    await chmod(this.tree, (current.mode & 0o7777) | 0o700).catch(() => {});
  }

  async #switch(): Promise<void> {
    for (let round = 1; round <= MOST_ROUNDS; round++) {
      const occupant = await checkDestination(this.destination, this.#options.replace === true);
      if (occupant === 'tree') await this.#moveOldAside();
      // Windows does not rename onto an empty folder.
      if (occupant === 'empty folder' && process.platform === 'win32') await rmdir(this.destination).catch(() => {});
      if (await retryWhileBusy(() => this.#moveNewIn())) {
        this.#holdsOldVersion = false;
        return;
      }
    }
    throw new ZipError('WRITE_FAILED', `Another program keeps writing to ${quote(this.destination)}. Stop it first`);
  }

  async #moveOldAside(): Promise<void> {
    // What an earlier round moved aside has been superseded by the tree that is there now.
    if (this.#holdsOldVersion) await destroy(this.#staging.displaced);
    this.#holdsOldVersion = await moveIfPresent(this.destination, this.#staging.displaced);
  }

  /** False if another run took the destination first. */
  async #moveNewIn(): Promise<boolean> {
    try {
      await rename(this.tree, this.destination);
      return true;
    } catch (error) {
      const code = systemCode(error);
      if (code === 'ENOTEMPTY' || code === 'EEXIST') return false;
      // Windows has one code for a taken name and for a busy file.
      if (code === 'EPERM' && (await occupantOf(this.destination)) === 'tree') return false;
      throw error;
    }
  }

  async #rollBack(cause: unknown): Promise<void> {
    if (!this.#holdsOldVersion) return;
    const { displaced } = this.#staging;
    await moveIfPresent(displaced, this.destination).catch(() => {
      throw new ZipError(
        'WRITE_FAILED',
        `Cannot move the new version to ${quote(this.destination)}, nor the old one back. It is whole in ` +
          `${quote(displaced)}, and the next run restores it`,
        { cause },
      );
    });
    this.#holdsOldVersion = false;
  }

  async #flushParents(): Promise<void> {
    try {
      for (const child of [this.destination, ...this.#createdParents]) await flushFolder(dirname(child));
    } catch (error) {
      throw writeError(error, `the switch to the disk, though the new version is in ${quote(this.destination)}`);
    }
  }
}

function switchError(cause: unknown, destination: string): ZipError {
  const code = systemCode(cause);
  if (code !== 'EBUSY' && code !== 'EXDEV') return writeError(cause, `to ${quote(destination)}`);
  return new ZipError(
    'WRITE_FAILED',
    `Cannot rename ${quote(destination)} (${code}): it is in use, a mount point, or part of a container's image. ` +
      'Close what uses it, or install into a folder inside it',
    { cause },
  );
}
