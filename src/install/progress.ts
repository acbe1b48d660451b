// Tells the caller's `onProgress` how far an install has come, and keeps the times for its result.

import type { Progress } from '../engine/io/channel.js';
import type { Lane } from '../engine/pool/lane.js';
import type { InstallOptions, InstallProgress, InstallResult } from './options.js';

export class ProgressReporter {
  #latest: Progress = { bytes: 0, totalBytes: undefined };
  #downloadEnded = 0;
  #switchStarted = 0;
  readonly #lane: Lane;
  readonly #started: number;
  readonly #onProgress: InstallOptions['onProgress'];

  constructor(lane: Lane, onProgress: InstallOptions['onProgress'], started: number) {
    this.#lane = lane;
    this.#onProgress = onProgress;
    this.#started = started;
  }

  report(phase: InstallProgress['phase'], progress = this.#latest): void {
    this.#latest = progress;
    if (phase === 'extract') this.#downloadEnded = performance.now();
    this.#lane.report(this.#onProgress, { ...progress, phase });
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
