// Keeps the bytes that an update downloads, so that the next call can go on after a kill. They are the server's own bytes,
// and pass every check again when they are read, so nothing here is trusted.
//
// Each file holds one range of one remote file. It is only appended to, so its length says how far it got.

import { mkdirSync, readdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { NO_BYTES } from '../engine/base/bytes.js';
import { quote } from '../engine/base/errors.js';
import type { Lane } from '../engine/pool/lane.js';
import type { RangeStore, RemoteFile } from '../install/remote-file.js';
import type { Tally } from '../install/tally.js';
import { tryOr, writing } from '../platform/node/failures.js';
import { readBytesAt } from '../platform/node/paths.js';
import { sha256Of } from '../signing/digest.js';

const PIECE_BYTES = 256 * 1024;
const RANGE_NAME = /^([\da-f]{16})-(\d{1,15})$/;

interface SavedRange {
  path: string;
  start: number;
  end: number;
}

export class SavedRanges {
  readonly #folder: string;
  readonly #inFolder: string;
  readonly #tally: Tally;
  readonly #lane: Lane;

  constructor(folder: string, tally: Tally, lane: Lane) {
    this.#folder = folder;
    this.#inFolder = `in ${quote(folder)}`;
    this.#tally = tally;
    this.#lane = lane;
  }

  /** Makes these files read from the folder and save to it, and removes what it holds of any others. */
  attach(files: readonly RemoteFile[]): void {
    writing(this.#inFolder, () => {
      mkdirSync(this.#folder, { recursive: true });
      const ranges = new Map(files.map((file) => [identityOf(file), [] as SavedRange[]]));
      for (const name of readdirSync(this.#folder)) {
        const [, identity, start] = RANGE_NAME.exec(name) ?? [];
        if (!identity) continue;
        const path = join(this.#folder, name);
        const range = { path, start: Number(start), end: Number(start) + statSync(path).size };
        if (range.start === range.end || !ranges.get(identity)?.push(range)) rmSync(path);
      }
      for (const file of files) {
        const identity = identityOf(file);
        const saved = (ranges.get(identity) as SavedRange[]).sort((left, right) => left.start - right.start);
        file.store = (start, end, fetch) => this.#read(identity, saved, start, end, fetch);
      }
    });
  }

  async *#read(
    identity: string,
    saved: SavedRange[],
    ...[start, end, fetch]: Parameters<RangeStore>
  ): AsyncGenerator<Uint8Array> {
    for (let position = start; position < end; ) {
      const next = saved.find((range) => range.end > position && range.start < range.end);
      const isSaved = next !== undefined && next.start <= position;
      const stop = Math.min(end, (isSaved ? next.end : next?.start) ?? end);
      const pieces = isSaved
        ? this.#load(next, position, stop)
        : this.#save(join(this.#folder, `${identity}-${position}`), fetch(position, stop));
      for await (const piece of pieces) {
        position += piece.length;
        yield piece;
      }
    }
  }

  /** A range that cannot be read is given up, and so is fetched. */
  async *#load(range: SavedRange, start: number, end: number): AsyncGenerator<Uint8Array> {
    for (let position = start; position < end; ) {
      const length = Math.min(end - position, PIECE_BYTES);
      const piece = tryOr(() => readBytesAt(range.path, position - range.start, length), NO_BYTES);
      if (piece.length === 0) {
        range.end = range.start;
        return;
      }
      position += piece.length;
      this.#tally.bytesResumed += piece.length;
      yield piece;
      await this.#lane.yieldIfDue();
    }
  }

  async *#save(path: string, chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
    // A reader that is cancelled may never resume this generator, so no descriptor stays open between chunks.
    let flag = 'w';
    for await (const chunk of chunks) {
      writing(this.#inFolder, () => writeFileSync(path, chunk, { flag, mode: 0o600 }));
      flag = 'a';
      yield chunk;
    }
  }
}

/** The start of a package holds its signature, and that of patches its digest. Mirrors would disagree on an ETag. */
function identityOf({ head, length }: RemoteFile): string {
  return sha256Of(Buffer.concat([head, Buffer.from(String(length))])).slice(0, 16);
}
