// Counts how far an archive has come, for its result, its errors and the caller's `onProgress`.
import type { ZipProgress } from './options.js';

export class WriteProgress {
  #bytes = 0;
  #totalBytes: number | undefined;
  #entry: string | undefined;

  /** Content so far, before compression. */
  get bytes(): number {
    return this.#bytes;
  }

  /** The entry that reached the output last, or else the first that was added. */
  get entry(): string | undefined {
    return this.#entry;
  }

  get totalBytes(): number | undefined {
    return this.#totalBytes;
  }

  expect(totalBytes: number | undefined): void {
    this.#totalBytes = totalBytes;
  }

  added(entry: string): void {
    this.#entry ??= entry;
  }

  reached(entry: string): void {
    this.#entry = entry;
  }

  advance(bytes: number): void {
    this.#bytes += bytes;
  }

  /** Undefined before the first entry. */
  report(entries: number, bytesOut: number): ZipProgress | undefined {
    if (this.#entry === undefined) return undefined;
    return { bytes: this.#bytes, totalBytes: this.#totalBytes, bytesOut, entries, entry: this.#entry };
  }
}
