// The calls that install a package, and the order of their steps: settings, attempts, result. The steps are loaded on
// first use, so that a program that only zips does not pay for them.

import { toPath } from '#platform';
import { copyOptions } from '../engine/base/copy-options.js';
import { ZipError } from '../engine/base/errors.js';
import { ignore } from '../engine/io/waiting.js';
import type { Lane } from '../engine/pool/lane.js';
import { openArchiveSource, type ZipSource } from '../open/archive-source.js';
import { isHttpUrl } from '../platform/paths.js';
import { openLane } from '../platform/threads.js';
import type { Watcher } from './early-reads.js';
import type { InstallOptions, InstallResult, ProgressiveInstall } from './options.js';
import { ProgressReporter } from './progress.js';

/**
 * Verifies, decrypts and extracts a package while it downloads, and then makes it `destination` in one switch. After
 * any failure the destination is as it was. Over an earlier version, a signed package fetches only what changed.
 *
 * @example
 * ```js
 * import { install } from 'zipflume';
 *
 * const { entries } = await install('https://example.com/app.zip', 'apps/maps', {
 *   publicKey: 'key.pub.pem',
 *   replace: true,
 * });
 * console.log(entries); // → 2
 * ```
 */
export function install(
  source: ZipSource,
  destination: string | URL,
  options: InstallOptions = {},
): Promise<InstallResult> {
  return run(source, destination, options);
}

/**
 * Like `install` for a signed package, but resolves as soon as its manifest is verified with `publicKey`.
 *
 * @example
 * ```js
 * import { installProgressive } from 'zipflume';
 *
 * const app = await installProgressive('https://example.com/app.zip', 'apps/maps', { publicKey: 'key.pub.pem' });
 * console.log(new TextDecoder().decode(await app.read('app.json'))); // → { "name": "maps" }
 * await app.done;
 * ```
 */
export function installProgressive(
  source: ZipSource,
  destination: string | URL,
  options: InstallOptions,
): Promise<ProgressiveInstall> {
  return new Promise((resolve, reject) => {
    const done = run(source, destination, options ?? {}, async (lane) => {
      const { EarlyReads } = await import('./early-reads.js');
      const reads = new EarlyReads(
        ({ name, version }, entries) =>
          resolve({
            packageName: name,
            packageVersion: version,
            entries,
            read: (file) => handled(reads.read(file)),
            done,
          }),
        (error) => lane.fail(error),
      );
      done.then(
        () => reads.end('installed'),
        (error) => reads.end({ error }),
      );
      return reads;
    });
    done.catch(reject);
  });
}

/** An app may ask for a file long before it awaits it. */
function handled<T>(promise: Promise<T>): Promise<T> {
  promise.catch(ignore);
  return promise;
}

async function run(
  source: ZipSource,
  destination: string | URL,
  options: InstallOptions,
  watch?: (lane: Lane) => Promise<Watcher>,
): Promise<InstallResult> {
  const started = performance.now();
  options = copyOptions(options);
  const lane = openLane(options);
  // A stream is watched from now on. A URL is not asked for before the options and the destination are found good.
  const origin = isHttpUrl(source) ? source : handled(openArchiveSource(source, options, lane));
  try {
    const path = toPath('The destination', destination);
    const [{ loadSettings }, { installFromSource, installFromUrl }, watcher] = await Promise.all([
      import('./settings.js'),
      import('./attempts.js'),
      watch?.(lane),
    ]);
    const settings = await loadSettings(source, options, lane, watcher);
    const progress = new ProgressReporter(lane, options.onProgress, started);
    const staged = isHttpUrl(origin)
      ? await installFromUrl(origin, path, settings, progress)
      : await installFromSource(await origin, path, settings, progress);
    return {
      digest: staged.digest,
      packageName: staged.manifest?.name,
      packageVersion: staged.manifest?.version,
      entries: staged.entries,
      reusedEntries: staged.reusedEntries,
      bytesIn: staged.bytesIn,
      bytesOut: staged.bytes,
      ...settings.tally.origins(staged.bytes),
      guessedNames: staged.guessedNames,
      ...staged.encodings,
      warnings: lane.warnings.list(),
      ...progress.times(),
    };
  } catch (error) {
    throw lane.fail(error);
  } finally {
    lane.fail(new ZipError('INVALID_STATE', 'The install has ended.'));
    if (!isHttpUrl(origin)) await origin.then((opened) => opened.close()).catch(ignore);
  }
}
