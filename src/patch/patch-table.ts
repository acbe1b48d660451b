// The rows of a patches file's tables, found by content. A server decides how many there are, so they stay bytes and a
// few numbers each.
import { nextTurn } from '#primitives';
import { uint32At } from '../engine/format/cursor.js';
import {
  damagedPatches,
  FieldReader,
  longestPatch,
  MOST_TABLES,
  RowKind,
  SHORT_DIGEST_BYTES,
  shortDigest,
} from './format.js';

export interface ByteRange {
  start: number;
  end: number;
}

/** A range of the patches file, which `applyPatch` makes new content of. */
export interface Patch extends ByteRange {
  /** The `shortDigest` of the old content that it needs, if it needs any. */
  from: string | undefined;
  key: Uint8Array | undefined;
}

const SHORTEST_ROW = SHORT_DIGEST_BYTES + 3;
const ROWS_PER_TURN = 2048;

/** Where to get the content that an older package lacks. */
export class PatchTable {
  readonly #rows: Uint8Array;
  /** By the number of a row, which counts from 1: where its digest stands in `#rows`, its kind and its range. */
  readonly #digestsAt: Uint32Array;
  readonly #kinds: Uint8Array;
  readonly #ranges: Float64Array;
  /** A hash table of chains: the last row of each bucket, and the row before each row. */
  readonly #lastRows: Uint32Array;
  readonly #previousRows: Uint32Array;
  #count = 0;
  #length = 0;
  readonly #key: Uint8Array | undefined;

  /** `bytes` is the most that all rows will take. */
  constructor(bytes: number, key: Uint8Array | undefined) {
    const room = Math.floor(bytes / SHORTEST_ROW) + 1;
    this.#rows = new Uint8Array(bytes);
    this.#digestsAt = new Uint32Array(room);
    this.#kinds = new Uint8Array(room);
    this.#ranges = new Float64Array(2 * room);
    this.#lastRows = new Uint32Array(room);
    this.#previousRows = new Uint32Array(room);
    this.#key = key;
  }

  /** The patches that make this content, smallest first. Several may be `from` the same, so try only one. */
  find(sha256: string, size: number): Patch[] {
    const lengthOf = ({ start, end }: ByteRange): number => end - start;
    return this.#rowsFor(sha256)
      .filter((row) => this.#kinds[row] !== RowKind.place)
      .map((row) => {
        const from = this.#kinds[row] === RowKind.patch ? this.#digestOf(row, SHORT_DIGEST_BYTES) : undefined;
        return { from, key: this.#key, ...this.#rangeOf(row) };
      })
      .filter((patch) => lengthOf(patch) <= longestPatch(size))
      .sort((first, second) => lengthOf(first) - lengthOf(second));
  }

  /** For content that has no patch, where its entry is said to stand in the package, from the local header on. */
  place(sha256: string): ByteRange | undefined {
    const row = this.#rowsFor(sha256).find((found) => this.#kinds[found] === RowKind.place);
    return row === undefined ? undefined : this.#rangeOf(row);
  }

  /** `patchesStart` is where the first patch stands in the file. */
  async addRows(rows: Uint8Array, patchesStart: number): Promise<void> {
    const offset = this.#length;
    this.#rows.set(rows, offset);
    this.#length += rows.length;
    const fields = new FieldReader(rows);
    const ends = { place: 0, patch: 0 };
    while (fields.remaining > 0) {
      const kind = fields.number();
      if (kind > RowKind.patch) throw damagedPatches('has a row of an unknown kind');
      const digestAt = offset + fields.position;
      const digests = fields.bytes(kind === RowKind.patch ? 2 * SHORT_DIGEST_BYTES : SHORT_DIGEST_BYTES);
      const series = kind === RowKind.place ? 'place' : 'patch';
      const start = ends[series] + fields.signed();
      const end = start + fields.number();
      if (start < 0 || end === start || end > 2 ** 52) throw damagedPatches('has a row with an impossible range');
      ends[series] = end;

      const row = ++this.#count;
      const bucket = this.#bucketOf(digests);
      const origin = series === 'patch' ? patchesStart : 0;
      this.#digestsAt[row] = digestAt;
      this.#kinds[row] = kind;
      this.#ranges.set([origin + start, origin + end], 2 * row);
      this.#previousRows[row] = this.#lastRows[bucket] as number;
      this.#lastRows[bucket] = row;
      if (row % ROWS_PER_TURN === 0) await nextTurn();
    }
  }

  /** In the order of the file. An honest one has a row in each table at most, so a far longer chain is not followed. */
  #rowsFor(sha256: string): number[] {
    const digest = shortDigest(sha256);
    const rows: number[] = [];
    let row = this.#lastRows[this.#bucketOf(Buffer.from(digest, 'hex'))] as number;
    for (let steps = 0; row > 0 && steps < 4 * MOST_TABLES; steps++, row = this.#previousRows[row] as number)
      if (this.#digestOf(row, 0) === digest) rows.push(row);
    return rows.reverse();
  }

  #bucketOf(digest: Uint8Array): number {
    return uint32At(digest, 0) % this.#lastRows.length;
  }

  #digestOf(row: number, skip: number): string {
    return Buffer.from(this.#rows.buffer, (this.#digestsAt[row] as number) + skip, SHORT_DIGEST_BYTES).toString('hex');
  }

  #rangeOf(row: number): ByteRange {
    return { start: this.#ranges[2 * row] as number, end: this.#ranges[2 * row + 1] as number };
  }
}
