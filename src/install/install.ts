// The calls that install a package. The work itself is loaded on first use.

import { toPath } from '#platform';
import { ZipError } from '../engine/base/errors.js';
import { ignore } from '../engine/io/waiting.js';
import type { Lane } from '../engine/pool/lane.js';
import { openArchiveSource, type ZipSource } from '../open/archive-source.js';
import { isHttpUrl } from '../platform/paths.js';
import { openLane } from '../platform/threads.js';
import type { InstallOptions, InstallResult, ProgressiveInstall } from './options.js';
import type { Watcher } from './package-extractor.js';

/**
 * Verifies, decrypts and extracts a package while it downloads, and then makes it `destination` in one switch. After
 * any failure the destination is as it was. Over an earlier version, a signed package fetches only what changed.
 */
export function install(
  source: ZipSource,
  destination: string | URL,
  options: InstallOptions = {},
): Promise<InstallResult> {
  return run(source, destination, options);
}

/** Like `install` for a signed package, but resolves as soon as its manifest is verified with `publicKey`. */
export function installProgressive(
  source: ZipSource,
  destination: string | URL,
  options: InstallOptions,
): Promise<ProgressiveInstall> {
  return new Promise((resolve, reject) => {
    const done = run(source, destination, options ?? {}, async (lane) => {
      const { EarlyReads } = await import('./early-reads.js');
      const reads = new EarlyReads(
        ({ name, version, entries }) =>
          resolve({
            packageName: name,
            packageVersion: version,
            entries: entries.map((entry) => ({ ...entry })),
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
  const lane = openLane(options);
  // A stream is watched from now on. A URL is not asked for before the options and the destination are found good.
  const origin = isHttpUrl(source) ? source : handled(openArchiveSource(source, options, lane));
  try {
    const path = toPath('The destination', destination);
    const [{ InstallSession }, watcher] = await Promise.all([import('./attempts.js'), watch?.(lane)]);
    const session = await InstallSession.create(options, lane, started, watcher);
    return await (isHttpUrl(origin) ? session.fromUrl(origin, path) : session.fromSource(await origin, path));
  } catch (error) {
    throw lane.fail(error);
  } finally {
    lane.fail(new ZipError('INVALID_STATE', 'The install has ended.'));
    if (!isHttpUrl(origin)) await origin.then((opened) => opened.close()).catch(ignore);
  }
}
