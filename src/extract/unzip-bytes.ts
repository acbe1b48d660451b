// Extracts an archive into memory.

import { checkOptions } from '../engine/base/arguments.js';
import { concat } from '../engine/base/bytes.js';
import { asZipError, quote } from '../engine/base/errors.js';
import type { ZipWarning } from '../engine/base/warnings.js';
import type { Lane } from '../engine/pool/lane.js';
import type { Entry } from '../engine/read/entry.js';
import type { ZipSource } from '../open/archive-source.js';
import { type Batch, type Digests, decodeBatch } from './batch.js';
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

/**
 * Extracts into a Map from each file's name to its checked content. Folders are left out, and the content of a link is
 * its target. The rules on names are those of `unzip`, and `maxSize` is 512 MiB unless it is given.
 *
 * @example
 * ```js
 * const files = await unzipBytes(bytes, { include: '*.txt' });
 * for (const [name, content] of files) console.log(name, content.length);
 * ```
 */
export async function unzipBytes(source: ZipSource, options: UnzipBytesOptions = {}): Promise<UnzippedFiles> {
  const { maxSize = DEFAULT_MAX_SIZE } = checkOptions(options);
  const files = new Map<string, Uint8Array>();
  const { warnings } = await extractWithRestarts(source, { ...options, maxSize }, () => ({
    open(context) {
      const layout = new Layout(options, { windows: false }, context);
      const target = new MemoryTarget(context.lane);
      const finish = async (): Promise<void> => {
        for (const [path, entry] of layout.owners) {
          if (entry.type !== 'directory') files.set(path, target.contentOf(entry));
        }
      };
      return { target, layout, finish };
    },
  }));
  // Not enumerable, so that the result compares and prints as a plain Map.
  return Object.defineProperty(files, 'warnings', { value: warnings }) as UnzippedFiles;
}

/** Keeps content by the offset of its entry, since a stream gives an entry its final name only at the end. */
class MemoryTarget implements ExtractionTarget {
  readonly holdsContent = true;
  readonly #contents = new Map<string | undefined, Uint8Array>();
  readonly #lane: Lane;

  constructor(lane: Lane) {
    this.#lane = lane;
  }

  contentOf({ offset }: Entry): Uint8Array {
    return this.#contents.get(String(offset)) as Uint8Array;
  }

  place({ name, offset }: Entry): NewFile {
    return { name, path: String(offset), mode: 0, modified: 0 };
  }

  async writeBatch(batch: Batch, cost: number): Promise<Digests> {
    const { files } = batch;
    const result = await this.#lane.run(decodeBatch, batch, cost, files[0]?.name ?? '');
    for (const [index, { path }] of files.entries()) this.#contents.set(path, result.bytes[index] as Uint8Array);
    return result;
  }

  async writeStream({ name, path }: NewFile, content: AsyncIterable<Uint8Array>): Promise<void> {
    const pieces: Uint8Array[] = [];
    for await (const piece of content) pieces.push(piece);
    try {
      this.#contents.set(path, concat(pieces));
    } catch (error) {
      throw asZipError(error, 'LIMIT_EXCEEDED', `Entry ${quote(name)} is too large for one buffer`, name);
    }
  }
}
