// The archives that an edit reads: how they are opened, how much of them is taken, and that they stay as they were.

import { withRemedy, ZipError } from '../engine/base/errors.js';
import { remedy } from '../engine/base/remedies.js';
import type { ZipWarning } from '../engine/base/warnings.js';
import type { Lane } from '../engine/pool/lane.js';
import type { SourceFile } from '../engine/read/location.js';
import type { EncodingGuess } from '../engine/read/name-encoding.js';
import type { DecodeOptions } from '../engine/read/options.js';
import type { SeekingArchive } from '../engine/read/seeking-archive.js';
import type { HttpOptions } from '../http/options.js';
import type { ReadOptions, ZipSource } from '../open/archive-source.js';
import { type LostEntry, type SalvageOptions, suggestSalvage } from '../open/losses.js';
import { OpenedArchive } from '../open/opened-archive.js';
import type { Selection } from '../open/selection.js';
import { isHttpUrl } from '../platform/paths.js';
import type { MadeFrom } from '../platform/types.js';

/** How the archives are read whose entries are copied. */
export interface CopyReadOptions
  extends Pick<DecodeOptions, 'encoding' | 'strict' | 'duplicates' | 'maxEntries' | 'maxDirectorySize'>,
    HttpOptions {
  /**
   * The most bytes of content in an old archive. A download or a stream is given up once it is longer than that and its
   * directory. Default: 1 TiB for those, and no limit for a file.
   */
  maxSize?: number;
}

/** A stream is held to `maxSize` and `maxDirectorySize` together, so the default of one must not dwarf the other. */
const DIRECTORY_BYTES = { least: 16 * 2 ** 20, most: 2 ** 30 };

/** For an edit that cannot salvage: the same error, which names `repair` if that could help. */
export function suggestRepair(error: unknown): unknown {
  if (!(error instanceof ZipError) || suggestSalvage(error) === error) return error;
  return withRemedy(error, remedy`To keep what is sound, first run "zipflume repair NEW DAMAGED".`);
}

export class OldArchives implements MadeFrom {
  isUpdate = false;
  readonly given: ZipSource[] = [];
  readonly files: SourceFile[] = [];
  readonly #readers: OpenedArchive[] = [];
  readonly #options: ReadOptions & SalvageOptions;
  readonly #lane: Lane;

  constructor(options: ReadOptions & SalvageOptions, lane: Lane) {
    const { maxSize = Infinity } = options;
    const { least, most } = DIRECTORY_BYTES;
    const maxDirectorySize = options.maxDirectorySize ?? Math.min(Math.max(maxSize, least), most);
    const onWarning = (warning: ZipWarning): void => lane.warnings.relay(warning);
    this.#options = { ...options, maxDirectorySize, signal: lane.signal, onWarning };
    this.#lane = lane;
  }

  /** A stream is watched from now on. */
  add(source: ZipSource): void {
    this.#readers.push(new OpenedArchive(source, this.#options));
    this.given.push(source);
  }

  async open(index: number): Promise<SeekingArchive> {
    const archive = await (this.#readers[index] as OpenedArchive).openSeeking(true);
    const { context, file, location } = archive;
    if (file) this.files.push(file);
    if (isHttpUrl(this.given[index])) context.enforce('maxSize', location.start - context.limits.maxDirectorySize);
    if (this.#options.maxSize !== undefined) {
      let total = 0;
      for (const { name, size } of archive.entries) {
        total += size;
        context.enforce('maxSize', total, name);
      }
    }
    return archive;
  }

  /** What `encoding: 'auto'` chose for the first archive that called for a choice. */
  get encoding(): EncodingGuess | undefined {
    return this.#readers.find((reader) => reader.encoding)?.encoding;
  }

  /** What `salvage` could not recover of the chosen entries of a source. */
  lostOf(index: number, selection: Selection): LostEntry[] {
    const reader = this.#readers[index] as OpenedArchive;
    reader.narrowLost(selection);
    return reader.lost;
  }

  /** Runs work that reads the archives. What looks like damage in one that has changed is reported as the change. */
  async whileUnchanged<Result>(work: () => Promise<Result>): Promise<Result> {
    try {
      return await work();
    } finally {
      if (!this.#lane.failure) for (const file of this.files) file.checkUnchanged();
    }
  }

  async close(): Promise<void> {
    await Promise.all(this.#readers.map((reader) => reader.close()));
  }
}
