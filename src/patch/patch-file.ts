// Reads a patches file by ranges: first its index, and then the table for the version that is installed. Nothing in it is
// signed, so all that it says is a hint, and all that it can make a reader fetch or keep has a limit.
import { nextTurn } from '#primitives';
import { passwordBytes } from '../engine/base/arguments.js';
import { concat, sameBytes, utf8 } from '../engine/base/bytes.js';
import { ZipError } from '../engine/base/errors.js';
import { Signature } from '../engine/format/constants.js';
import { uint32At } from '../engine/format/cursor.js';
import { LOCAL_HEADER_BYTES, localHeaderLength } from '../engine/format/headers.js';
import type { Password } from '../engine/read/options.js';
import { checkManifestSize } from '../signing/signed-manifest.js';
import { decryptPart, deriveKey, SALT_BYTES } from './cipher.js';
import {
  damagedPatches,
  FieldReader,
  FORMAT,
  LARGEST_TABLE,
  longestPatch,
  MOST_TABLES,
  PATCHES_NAME,
  RowKind,
  SHORT_DIGEST_BYTES,
  shortDigest,
} from './format.js';

export { shortDigest };

/** The bytes from `start` up to `end`, or fewer if the file ends sooner. */
export type ReadRange = (start: number, end: number) => Promise<Uint8Array>;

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

/** The index, and for a small update its table too. */
const FIRST_READ_BYTES = 4096;
const LARGEST_INDEX = 256 + 16 * MOST_TABLES;
const SHA256_BYTES = 32;
const ROWS_PER_TURN = 2048;

/** Where to get the content that an older package lacks. */
export class PatchTable {
  readonly #patches = new Map<string, Patch[]>();
  readonly #places = new Map<string, ByteRange>();

  /** The patches that make this content, smallest first. Several may be `from` the same, so try only one. */
  find(sha256: string, size: number): Patch[] {
    const lengthOf = ({ start, end }: Patch): number => end - start;
    return (this.#patches.get(shortDigest(sha256)) ?? [])
      .filter((patch) => lengthOf(patch) <= longestPatch(size))
      .sort((first, second) => lengthOf(first) - lengthOf(second));
  }

  /** For content that has no patch, where its entry is said to stand in the package, from the local header on. */
  place(sha256: string): ByteRange | undefined {
    return this.#places.get(shortDigest(sha256));
  }

  /** `patchesStart` is where the first patch stands in the file. */
  async addRows(rows: Uint8Array, patchesStart: number, key: Uint8Array | undefined): Promise<void> {
    const fields = new FieldReader(rows);
    const ends = { place: 0, patch: 0 };
    for (let count = 1; fields.remaining > 0; count++) {
      const kind = fields.number();
      if (kind > RowKind.patch) throw damagedPatches('has a row of an unknown kind');
      const digest = fields.hex(SHORT_DIGEST_BYTES);
      const from = kind === RowKind.patch ? fields.hex(SHORT_DIGEST_BYTES) : undefined;
      const series = kind === RowKind.place ? 'place' : 'patch';
      const start = ends[series] + fields.signed();
      const end = start + fields.number();
      if (start < 0 || end === start || end > 2 ** 52) throw damagedPatches('has a row with an impossible range');
      ends[series] = end;
      if (series === 'place') this.#places.set(digest, { start, end });
      else {
        const patch = { from, key, start: patchesStart + start, end: patchesStart + end };
        if (!this.#patches.get(digest)?.push(patch)) this.#patches.set(digest, [patch]);
      }
      if (count % ROWS_PER_TURN === 0) await nextTurn();
    }
  }
}

export class PatchFile {
  /** The content of the manifest entry of the package that the patches lead to. */
  readonly manifest: { sha256: string; size: number };
  /** The size of that package. */
  readonly packageBytes: number;
  /** Each with the `shortDigest` of the manifest of its older package. They stand one after the other. */
  readonly #tables: (ByteRange & { from: string })[] = [];
  readonly #patchesStart: number;
  readonly #read: ReadRange;
  readonly #key: Uint8Array | undefined;

  private constructor(index: FieldReader, tablesStart: number, read: ReadRange, key: Uint8Array | undefined) {
    this.#read = read;
    this.#key = key;
    this.manifest = { sha256: index.hex(SHA256_BYTES), size: index.number() };
    checkManifestSize(this.manifest.size);
    this.packageBytes = index.number();
    let start = tablesStart;
    while (index.remaining > 0) {
      const table = { from: index.hex(SHORT_DIGEST_BYTES), start, end: start + index.number() };
      if (this.#tables.push(table) > MOST_TABLES || table.end - start > LARGEST_TABLE)
        throw damagedPatches('has too many tables, or one that is too large');
      start = table.end;
    }
    this.#patchesStart = start;
  }

  /** The password is used only if the file is encrypted. */
  static async open(readRange: ReadRange, password?: Password): Promise<PatchFile> {
    const head = await readRange(0, FIRST_READ_BYTES);
    const name = head.subarray(LOCAL_HEADER_BYTES, LOCAL_HEADER_BYTES + PATCHES_NAME.length);
    if (uint32At(head, 0) !== Signature.localHeader || !sameBytes(name, utf8(PATCHES_NAME)))
      throw new ZipError('NOT_A_ZIP', `This is not a patches file: it does not start with the entry ${PATCHES_NAME}.`);
    const read: ReadRange = async (start, end) => {
      const known = head.subarray(start, end);
      const bytes = known.length < end - start ? concat([known, await readRange(start + known.length, end)]) : known;
      if (bytes.length !== end - start) throw damagedPatches('ends early');
      return bytes;
    };
    const fields = new FieldReader(head);
    fields.bytes(localHeaderLength(head, 0));
    const format = fields.number();
    if (format !== FORMAT)
      throw new ZipError('UNSUPPORTED_METHOD', `The patches file has format ${format}, which needs a later zipflume.`);
    const protection = fields.number();
    if (protection > 1) throw new ZipError('UNSUPPORTED_ENCRYPTION', 'The patches file has an unknown cipher.');
    const key = protection === 1 ? await keyFor(password, fields.bytes(SALT_BYTES)) : undefined;
    const indexBytes = fields.number();
    if (indexBytes > LARGEST_INDEX) throw damagedPatches('has an index that is too large');
    const indexEnd = fields.position + indexBytes;
    const index = decryptPart(await read(fields.position, indexEnd), key);
    return new PatchFile(new FieldReader(index), indexEnd, read, key);
  }

  /**
   * The table for the older package whose manifest entry has this SHA-256. For any other, the tables of all older packages
   * together, as far as they stay within the size of the largest one: some of their patches may fit.
   */
  async table(manifestSha256?: string): Promise<PatchTable> {
    const own = this.#tables.find(({ from }) => from === shortDigest(manifestSha256 ?? ''));
    const start = (own ?? this.#tables[0])?.start ?? 0;
    const chosen = own ? [own] : this.#tables.filter(({ end }) => end - start <= LARGEST_TABLE);
    const bytes = await this.#read(start, chosen.at(-1)?.end ?? start);
    const table = new PatchTable();
    for (const part of chosen) {
      const rows = decryptPart(bytes.subarray(part.start - start, part.end - start), this.#key);
      await table.addRows(rows, this.#patchesStart, this.#key);
    }
    return table;
  }
}

async function keyFor(password: Password | undefined, salt: Uint8Array): Promise<Uint8Array> {
  if (password === undefined) throw new ZipError('PASSWORD_REQUIRED', 'The patches file is encrypted.');
  return deriveKey(passwordBytes(typeof password === 'function' ? await password() : password), salt);
}
