// Makes content from ranges that the patches point to, ahead of the extraction. Each piece of content is held to the
// manifest here, so that a bad patch costs the fetching of one entry and not another attempt.

import { createHash } from 'node:crypto';
import { closeSync, mkdirSync, openSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { entryError, quote, type ZipError, type ZipErrorCode } from '../engine/base/errors.js';
import type { Lane } from '../engine/pool/lane.js';
import { ByteReader } from '../engine/read/byte-reader.js';
import { writing } from '../platform/node/failures.js';
import { LargeMap } from '../signing/large-lists.js';
import type { ManifestEntry } from '../signing/manifest.js';
import type { RemoteFile } from './remote-file.js';

/** How to make one entry's content from a range of a remote file. */
export interface Recipe {
  listed: ManifestEntry;
  start: number;
  end: number;
  decode(bytes: AsyncIterable<Uint8Array>): AsyncIterable<Uint8Array>;
}

/** About what the headers of another request weigh. */
const LONGEST_GAP_BYTES = 1024;
/** The next recipe would meet these too. */
const OF_THE_SERVER: readonly ZipErrorCode[] = ['NETWORK_FAILED', 'TIMEOUT', 'HTTP_ERROR', 'SOURCE_CHANGED'];
/** Failures that another download would not mend. */
export const OF_THE_DISK: readonly ZipErrorCode[] = ['DISK_FULL', 'WRITE_FAILED'];

export class PreparedContent {
  /** By digest. */
  readonly #paths = new LargeMap<string>();
  readonly #folder: string;
  readonly #inFolder: string;
  readonly #lane: Lane;

  /** `folder` is made when it is needed, and the caller removes it. */
  constructor(folder: string, lane: Lane) {
    this.#folder = folder;
    this.#inFolder = `in ${quote(folder)}`;
    this.#lane = lane;
  }

  pathOf(sha256: string): string | undefined {
    return this.#paths.get(sha256);
  }

  /** Follows the recipes in the order of their ranges, with one request for neighbours. */
  async prepare(
    file: RemoteFile,
    recipes: readonly Recipe[],
    events: { onBytes(): void; onFailure(error: ZipError, entry: string): void },
  ): Promise<void> {
    if (recipes.length > 0) writing(this.#inFolder, () => mkdirSync(this.#folder, { recursive: true }));
    for (const group of neighbours(recipes)) {
      const { start } = group[0] as Recipe;
      const reader = new ByteReader(file.readRange(start, (group.at(-1) as Recipe).end), start);
      try {
        for (const recipe of group) {
          const failure = await this.#follow(recipe, reader, events.onBytes).catch((error: ZipError) => error);
          await this.#lane.yieldIfDue();
          if (!failure) continue;
          if (OF_THE_DISK.includes(failure.code)) throw failure;
          events.onFailure(failure, recipe.listed.name);
          if (OF_THE_SERVER.includes(failure.code) && failure.entry === undefined) return;
        }
      } finally {
        await reader.close();
      }
    }
  }

  async #follow({ listed, start, end, decode }: Recipe, reader: ByteReader, onBytes: () => void): Promise<undefined> {
    const { name, size, sha256 } = listed;
    const wrong = (): ZipError => entryError('MANIFEST_MISMATCH', name, 'did not come out as it was signed.');
    for await (const _ of reader.until(start, name));
    const path = join(this.#folder, sha256);
    const fd = writing(this.#inFolder, () => openSync(path, 'w', 0o600));
    const hash = createHash('sha256');
    let length = 0;
    try {
      for await (const piece of decode(reader.until(end, name))) {
        length += piece.length;
        if (length > size) throw wrong();
        hash.update(piece);
        writing(this.#inFolder, () => writeFileSync(fd, piece));
        onBytes();
        await this.#lane.yieldIfDue();
      }
    } finally {
      writing(this.#inFolder, () => closeSync(fd));
    }
    if (hash.digest('hex') !== sha256) throw wrong();
    this.#paths.add(sha256, path);
  }
}

function neighbours(recipes: readonly Recipe[]): Recipe[][] {
  const groups: Recipe[][] = [];
  for (const recipe of [...recipes].sort((left, right) => left.start - right.start)) {
    const group = groups.at(-1);
    const gap = recipe.start - (group?.at(-1)?.end ?? Number.NaN);
    if (group && gap >= 0 && gap <= LONGEST_GAP_BYTES) group.push(recipe);
    else groups.push([recipe]);
  }
  return groups;
}
