// Extracts an archive into memory.

import { checkOptions } from '../engine/base/arguments.js';
import { entryError, type ZipError } from '../engine/base/errors.js';
import type { ZipWarning } from '../engine/base/warnings.js';
import type { Lane } from '../engine/pool/lane.js';
import type { Entry } from '../engine/read/entry.js';
import { forEachInSteps } from '../engine/read/steps.js';
import type { ZipSource } from '../open/archive-source.js';
import { type Batch, decodeBatch } from './batch.js';
import { extractWithRestarts } from './extraction.js';
import { Layout } from './layout.js';
import type { UnzipBytesOptions } from './options.js';
import type { ExtractionTarget, NewFile } from './target.js';

/** The content of each file by its name, in the order of the archive. */
export interface UnzippedFiles extends Map<string, Uint8Array> {
  /** What was untidy about the archive, and what was left out for that reason. */
  readonly warnings: ZipWarning[];
}

/** Large for a document or an upload, and yet no threat to a small server or a browser's tab. */
const DEFAULT_MAX_SIZE = 512 * 1024 * 1024;
/** A large file gets its buffer once this much of its stated size has really come, so a false size takes no memory. */
const SHARE_BEFORE_TRUST = 1 / 16;

/**
 * Extracts into a Map from each file's name to its checked content. Folders are left out, and the content of a link is
 * its target. The rules on names are those of `unzip`, and `maxSize` is 512 MiB unless it is given.
 *
 * @example
 * ```js
 * import { unzipBytes } from 'zipflume';
 *
 * const files = await unzipBytes('photos.zip', { include: '*.jpg' });
 * console.log(files.size, files.get('photos/cat.jpg').length);
 * // → 3 30000
 * ```
 */
export async function unzipBytes(source: ZipSource, options: UnzipBytesOptions = {}): Promise<UnzippedFiles> {
  const { maxSize = DEFAULT_MAX_SIZE } = checkOptions(options);
  const files = new Map<string, Uint8Array>();
  const { warnings } = await extractWithRestarts(source, { ...options, maxSize }, () => ({
    open(context, archive) {
      const layout = new Layout(options, { windows: false }, context, archive);
      const target = new MemoryTarget(context.lane);
      const finish = async (): Promise<void> =>
        forEachInSteps(archive.count ?? 0, context.lane, (index) => {
          const path = layout.pathAt(index);
          if (path !== undefined && layout.foldersAndLinks.get(path)?.type !== 'directory')
            files.set(path, target.contents[index] as Uint8Array);
        });
      return { target, layout, finish };
    },
  }));
  // Not enumerable, so that the result compares and prints as a plain Map.
  return Object.defineProperty(files, 'warnings', { value: warnings }) as UnzippedFiles;
}

/** Keeps content by the index of its entry, since a stream gives an entry its final name only at the end. */
class MemoryTarget implements ExtractionTarget {
  readonly holdsContent = true;
  readonly contents: Uint8Array[] = [];
  readonly #lane: Lane;

  constructor(lane: Lane) {
    this.#lane = lane;
  }

  place({ name, index }: Entry): NewFile {
    return { name, path: String(index), mode: 0, modified: 0 };
  }

  async writeBatch(batch: Batch, cost: number): Promise<undefined> {
    const { files } = batch;
    const result = await this.#lane.run(decodeBatch, batch, cost, files[0]?.name ?? '');
    for (const [index, { path }] of files.entries()) this.contents[Number(path)] = result.bytes[index] as Uint8Array;
  }

  async writeStream({ name, path }: NewFile, content: AsyncIterable<Uint8Array>, statedSize = Infinity): Promise<void> {
    const waiting: Uint8Array[] = [];
    let whole: Uint8Array | undefined;
    let received = 0;
    let copied = 0;
    const copyWaiting = async (target: Uint8Array): Promise<void> => {
      for (const piece of waiting.splice(0)) {
        target.set(piece, copied);
        copied += piece.length;
        await this.#lane.yieldIfDue();
      }
    };
    for await (const piece of content) {
      waiting.push(piece);
      received += piece.length;
      // Only a size that has wrapped at 4 GiB can be passed.
      if (received > statedSize) throw tooLarge(name);
      if (received >= statedSize * SHARE_BEFORE_TRUST) whole ??= allocate(name, statedSize);
      if (whole) await copyWaiting(whole);
    }
    whole ??= allocate(name, received);
    await copyWaiting(whole);
    this.contents[Number(path)] = whole;
  }
}

function tooLarge(name: string, cause?: unknown): ZipError {
  return entryError('LIMIT_EXCEEDED', name, 'is too large for one buffer. Extract it to a file, or stream it.', cause);
}

function allocate(name: string, size: number): Uint8Array {
  try {
    return new Uint8Array(size);
  } catch (error) {
    throw tooLarge(name, error);
  }
}
