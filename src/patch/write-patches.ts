// Lays out the one entry of a patches file: the index, a table for each older package, and the patches.
import { concat } from '../engine/base/bytes.js';
import { ZipError } from '../engine/base/errors.js';
import type { Lane } from '../engine/pool/lane.js';
import { jobFiles } from '../platform/node/job-files.js';
import { encryptPart } from './cipher.js';
import type { Change, MadePatch } from './compare-packages.js';
import { FieldWriter, FORMAT, LARGEST_TABLE, PATCHES_NAME, RowKind, shortDigest } from './format.js';

export interface Protection {
  salt: Uint8Array;
  key: Uint8Array;
}

/** A smaller patch is stored again for each older package that needs it, so that an update can read all in one request. */
const SHARED_FROM_BYTES = 64 << 10;

export class PatchesLayout {
  readonly #index = new FieldWriter();
  readonly #tables: Uint8Array[] = [];
  readonly #patches: MadePatch[] = [];
  readonly #sharedStarts = new Map<MadePatch, number>();
  #patchBytes = 0;
  readonly #protection: Protection | undefined;

  constructor(manifest: { sha256: string; size: number }, packageBytes: number, protection: Protection | undefined) {
    this.#index.hex(manifest.sha256).number(manifest.size).number(packageBytes);
    this.#protection = protection;
  }

  /** Returns the length of the table. */
  addTable(olderManifestSha256: string, changes: readonly Change[]): number {
    const rows = new FieldWriter();
    const ends = { place: 0, patch: 0 };
    for (const { sha256, place, patch } of changes) {
      rows.number(patch ? (patch.from ? RowKind.patch : RowKind.patchFromNothing) : RowKind.place);
      rows.hex(shortDigest(sha256) + shortDigest(patch?.from ?? ''));
      const series = patch ? 'patch' : 'place';
      const [start, length] = patch ? [this.#store(patch), patch.length] : [place.start, place.end - place.start];
      rows.signed(start - ends[series]).number(length);
      ends[series] = start + length;
    }
    const table = encryptPart(rows.written, this.#protection?.key);
    if (table.length > LARGEST_TABLE)
      throw new ZipError('LIMIT_EXCEEDED', `${changes.length} files have changed, which is too many for patches.`);
    this.#index.hex(shortDigest(olderManifestSha256)).number(table.length);
    this.#tables.push(table);
    return table.length;
  }

  /** The entry, as an input for `zip`. */
  entry(lane: Lane): { name: string; size: number; data: AsyncIterable<Uint8Array> } {
    const head = new FieldWriter().number(FORMAT).number(this.#protection ? 1 : 0);
    if (this.#protection) head.bytes(this.#protection.salt);
    const index = encryptPart(this.#index.written, this.#protection?.key);
    const front = concat([head.number(index.length).written, index, ...this.#tables]);
    return { name: PATCHES_NAME, size: front.length + this.#patchBytes, data: this.#content(front, lane) };
  }

  async *#content(front: Uint8Array, lane: Lane): AsyncGenerator<Uint8Array> {
    yield front;
    for (const block of this.#patches.flatMap(({ blocks }) => blocks)) {
      const bytes = new Uint8Array(block.length);
      jobFiles.readRegion(block, bytes, PATCHES_NAME);
      yield bytes;
      await lane.yieldIfDue();
    }
  }

  /** Returns where the patch starts, counted from the first. */
  #store(patch: MadePatch): number {
    const start = this.#sharedStarts.get(patch) ?? this.#patchBytes;
    if (start < this.#patchBytes) return start;
    if (patch.length >= SHARED_FROM_BYTES) this.#sharedStarts.set(patch, start);
    this.#patches.push(patch);
    this.#patchBytes += patch.length;
    return start;
  }
}
