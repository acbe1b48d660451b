// What surrounds every call on an updater's folder, from the class or from the command: its lane, and its one error.

import { resolve } from 'node:path';
import { toPath } from '#platform';
import { invalidArgument } from '../engine/base/arguments.js';
import { ZipError } from '../engine/base/errors.js';
import type { Lane } from '../engine/pool/lane.js';
import { openLane } from '../platform/threads.js';
import type { UpdateProgress, UpdaterOptions } from './options.js';

export interface Call {
  /** The absolute path of the updater's folder. */
  root: string;
  options: Partial<UpdaterOptions>;
  lane: Lane;
  started: number;
  /** Throws if the call has been stopped, also by the listener. */
  report(phase: UpdateProgress['phase'], bytes?: number, totalBytes?: number): void;
}

/** What the calls of one updater share. */
export interface Server {
  readonly url: URL;
  /** Of the version that was last found available, so that `stage` need not fetch what `check` has. */
  lastManifest?: Uint8Array | undefined;
}

/** Absolute, so that a later change of the working directory does not matter. */
export function folderPath(folder: string | URL): string {
  const path = toPath('The folder', folder);
  if (path === '') throw invalidArgument('The folder', 'a path', path);
  return resolve(path);
}

export async function inFolder<Result>(
  root: string,
  options: Call['options'],
  work: (call: Call) => Promise<Result>,
): Promise<Result> {
  const { onProgress } = options;
  if (onProgress !== undefined && typeof onProgress !== 'function')
    throw invalidArgument('onProgress', 'a function', onProgress);
  const lane = openLane(options);
  const report: Call['report'] = (phase, bytes = 0, totalBytes = undefined) => {
    lane.report(onProgress, { phase, bytes, totalBytes });
    if (lane.failure) throw lane.failure;
  };
  try {
    await lane.yieldIfDue();
    return await work({ root, options, lane, report, started: performance.now() });
  } catch (error) {
    throw lane.fail(error);
  } finally {
    lane.fail(new ZipError('INVALID_STATE', 'The call has ended.'));
  }
}
