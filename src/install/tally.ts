// Counts what the attempts of one install moved and saved, and notes why they could not save more.

import type { ZipError } from '../engine/base/errors.js';
import { explanationOf } from '../engine/base/remedies.js';
import type { ContentOrigins, UpdateFallback } from './options.js';

const MOST_FALLBACKS = 100;

export class Tally {
  /** All that came over the network. */
  bytesReceived = 0;
  /** What an earlier run had saved, and so did not. */
  bytesResumed = 0;
  /** Of the attempt that succeeded. */
  saved = { bytesReused: 0, bytesPatched: 0 };
  readonly #fallbacks: UpdateFallback[] = [];

  readonly onBytes = (count: number): void => {
    this.bytesReceived += count;
  };

  fallBack(reason: UpdateFallback['reason'], message: string, entry?: string): void {
    const isKnown = this.#fallbacks.some((known) => known.reason === reason && known.entry === entry);
    if (!isKnown && this.#fallbacks.length < MOST_FALLBACKS) this.#fallbacks.push({ reason, entry, message });
  }

  /** Alone, a reader's words would pass for a verdict on the package. */
  noteBadPatches(error: ZipError, entry?: string): void {
    this.fallBack('bad-patches', `The patches cannot be used. ${explanationOf(error).facts}`, entry);
  }

  origins(contentBytes: number): ContentOrigins {
    const { bytesReused, bytesPatched } = this.saved;
    const bytesFetched = contentBytes - bytesReused - bytesPatched;
    return { bytesReused, bytesPatched, bytesFetched, fallbacks: [...this.#fallbacks] };
  }
}
