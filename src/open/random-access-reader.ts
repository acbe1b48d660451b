// `ZipReader`, the public face of an archive that is read by its central directory.

import { checkText } from '../engine/base/arguments.js';
import { copyOptions } from '../engine/base/copy-options.js';
import type { ZipWarning } from '../engine/base/warnings.js';
import type { ZipEntry } from '../engine/read/entry-types.js';
import type { EncodingGuess } from '../engine/read/name-encoding.js';
import type { SeekingArchive } from '../engine/read/seeking-archive.js';
import type { ReadOptions, ZipSource } from './archive-source.js';
import { type LostEntry, type SalvageOptions, suggestSalvage } from './losses.js';
import { OpenedArchive } from './opened-archive.js';

/** Options of `ZipReader.open`. */
export interface ZipReaderOptions extends ReadOptions, SalvageOptions {}

/**
 * Reads any entry of an archive at any time. Opening reads only the central directory.
 *
 * @example
 * ```js
 * import { zipBytes, ZipReader } from 'zipflume';
 *
 * const reader = await ZipReader.open(await zipBytes([['notes/a.txt', 'Hello']]));
 * console.log(await reader.get('notes/a.txt').text());
 * // → Hello
 * await reader.close();
 * ```
 */
export class ZipReader {
  readonly #session: OpenedArchive;
  readonly #archive: SeekingArchive;

  private constructor(session: OpenedArchive, archive: SeekingArchive) {
    this.#session = session;
    this.#archive = archive;
  }

  /** A URL is read by ranges. A stream, or a server without ranges, is first read whole into a temporary file. */
  static async open(source: ZipSource, options: ZipReaderOptions = {}): Promise<ZipReader> {
    options = copyOptions(options);
    const session = new OpenedArchive(source, options);
    const opening = session.attempt(() => session.openSeeking());
    return new ZipReader(session, await opening.catch((error) => Promise.reject(suggestSalvage(error, options))));
  }

  /**
   * In the order of the central directory, without those that `duplicates` has ruled out. The objects are made when
   * this is first read, so `get` takes far less memory in a large archive.
   */
  get entries(): readonly ZipEntry[] {
    return this.#archive.entries;
  }

  /** The archive's comment. */
  get comment(): string {
    return this.#archive.comment;
  }

  /** What the reader has put up with so far. A flaw in an entry's local header shows only once that entry is read. */
  get warnings(): ZipWarning[] {
    return this.#session.lane.warnings.list();
  }

  /** What `salvage` could not recover, or may not have. It is empty if nothing is missing. */
  get lost(): LostEntry[] {
    return [...this.#session.lost];
  }

  /** What `encoding: 'auto'` chose. It is undefined if every name is ASCII or declares its encoding. */
  get encoding(): EncodingGuess | undefined {
    return this.#session.encoding;
  }

  /**
   * The entry of this name, in constant time. A folder is found with or without its slash, and an accent in either
   * Unicode normal form. A name that has two contents is `DUPLICATE_NAME`, unless `duplicates` says which counts.
   */
  get(name: string): ZipEntry | undefined {
    return this.#archive.get(checkText('name', name));
  }

  /** Releases the source. Reads that are still under way reject. */
  close(): Promise<void> {
    return this.#session.close();
  }

  /** The same as `close`. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }
}
