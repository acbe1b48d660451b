// Tells the caller's `onProgress` how far an install has come, and keeps the times for its result.

import { asZipError } from '../engine/base/errors.js';
import type { Progress } from '../engine/io/channel.js';
import type { InstallOptions, InstallProgress, InstallResult } from './options.js';

export class ProgressReporter {
  #latest: Progress = { bytes: 0, totalBytes: undefined };
  #downloadEnded = 0;
  #switchStarted = 0;
  readonly #started: number;
  readonly #onProgress: InstallOptions['onProgress'];

  constructor(onProgress: InstallOptions['onProgress'], started: number) {
    this.#onProgress = onProgress;
    this.#started = started;
  }

  report(phase: InstallProgress['phase'], progress = this.#latest): void {
    this.#latest = progress;
    if (phase === 'extract') this.#downloadEnded = performance.now();
    try {
      this.#onProgress?.({ ...progress, phase });
    } catch (error) {
      throw asZipError(error, 'CONSUMER_FAILED', 'onProgress failed');
    }
    if (phase === 'switch') this.#switchStarted = performance.now();
  }

  times(): Pick<InstallResult, 'downloadMs' | 'switchMs' | 'elapsedMs'> {
    const now = performance.now();
    return {
      downloadMs: this.#downloadEnded - this.#started,
      switchMs: now - this.#switchStarted,
      elapsedMs: now - this.#started,
    };
  }
}
