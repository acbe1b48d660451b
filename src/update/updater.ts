// The class that keeps a folder up to date. Its steps are loaded on first use, so that a program that only zips does not
// pay for them.

import { checkOptions } from '../engine/base/arguments.js';
import { ZipError } from '../engine/base/errors.js';
import { isHttpUrl } from '../platform/paths.js';
import { httpUrl } from '../platform/urls.js';
import { type Call, folderPath, inFolder, type Server } from './call.js';
import type {
  ApplyResult,
  CurrentVersion,
  RollbackResult,
  StageResult,
  UpdateCheck,
  UpdateOptions,
  UpdateResult,
  UpdaterOptions,
  VerifyResult,
} from './options.js';

type Steps = typeof import('./steps.js');

/**
 * Keeps a folder at the latest version of a signed package on a static file server. Each version has a folder of its own,
 * and the link `current` names one of them. Any number of updaters, in any processes, may share the folder.
 *
 * @example
 * ```js
 * import { Updater } from 'zipflume';
 *
 * const updater = new Updater('https://example.com/app.zip', 'apps/maps', { publicKey: 'key.pub.pem' });
 * console.log((await updater.update()).updated); // → true
 * console.log((await updater.check()).available); // → false
 * ```
 */
export class Updater {
  readonly #server: Server;
  readonly #folder: string;
  readonly #options: UpdaterOptions;

  /** It neither reads the folder nor asks the server. */
  constructor(url: string | URL, folder: string | URL, options: UpdaterOptions) {
    if (!isHttpUrl(url)) {
      throw new ZipError('INVALID_ARGUMENT', 'An updater needs a URL that starts with http:// or https://.');
    }
    this.#server = { url: httpUrl(url) };
    this.#folder = folderPath(folder);
    this.#options = checkOptions(options ?? ({} as UpdaterOptions));
  }

  /** Asks the server whether it has a later version. It writes nothing. */
  check(options?: UpdateOptions): Promise<UpdateCheck> {
    return this.#run(options, (steps, call) => steps.check(this.#server, call));
  }

  /** Downloads and verifies a later version, and leaves the current one in use. It goes on where the last call stopped. */
  stage(options?: UpdateOptions): Promise<StageResult> {
    return this.#run(options, (steps, call) => steps.stage(this.#server, call));
  }

  /** Makes the staged version the current one, if there is one. It needs no network. An empty folder is an error. */
  apply(options?: UpdateOptions): Promise<ApplyResult> {
    return this.#run(options, (steps, call) => steps.apply(call));
  }

  /** Does `stage`, and then `apply`. If nothing is new, nothing is written. */
  update(options?: UpdateOptions): Promise<UpdateResult> {
    return this.#run(options, (steps, call) => steps.update(this.#server, call));
  }

  /** The current version, or undefined if there is none yet. It needs no network. */
  current(options?: UpdateOptions): Promise<CurrentVersion | undefined> {
    return this.#run(options, (steps, call) => steps.current(call));
  }

  /** Returns to the previous version, and skips the one that it leaves from then on. It needs no network. */
  rollback(options?: UpdateOptions): Promise<RollbackResult> {
    return this.#run(options, (steps, call) => steps.rollback(call));
  }

  /** Compares the files of the current version with its signed manifest. It needs no network, and writes nothing. */
  verify(options?: UpdateOptions): Promise<VerifyResult> {
    return this.#run(options, (steps, call) => steps.verify(call));
  }

  async #run<Result>(
    options: UpdateOptions = {},
    step: (steps: Steps, call: Call) => Promise<Result>,
  ): Promise<Result> {
    const given = Object.entries(checkOptions(options)).filter(([, value]) => value !== undefined);
    const all = { ...this.#options, ...Object.fromEntries(given) };
    return inFolder(this.#folder, all, async (call) => step(await import('./steps.js'), call));
  }
}
