// Reads a patches file by ranges: first its index, and then the table for the version that is installed. Nothing in it is
// signed, so all that it says is a hint, and all that it can make a reader fetch or keep has a limit.
import { concat, sameBytes, utf8 } from '../engine/base/bytes.js';
import { ZipError } from '../engine/base/errors.js';
import { Signature } from '../engine/format/constants.js';
import { uint32At } from '../engine/format/cursor.js';
import { LOCAL_HEADER_BYTES, localHeaderLength } from '../engine/format/headers.js';
import { checkManifestSize } from '../signing/signed-manifest.js';
import { decryptPart, deriveKey, SALT_BYTES } from './cipher.js';
import {
  damagedPatches,
  FieldReader,
  FORMAT,
  LARGEST_TABLE,
  MOST_TABLES,
  PATCHES_NAME,
  SHORT_DIGEST_BYTES,
  shortDigest,
} from './format.js';
import { type ByteRange, PatchTable } from './patch-table.js';

/** The bytes from `start` up to `end`, or fewer if the file ends sooner. */
export type ReadRange = (start: number, end: number) => Promise<Uint8Array>;

/** The index, and for a small update its table too. */
const FIRST_READ_BYTES = 4096;
const LARGEST_INDEX = 256 + 16 * MOST_TABLES;
const SHA256_BYTES = 32;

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
  static async open(readRange: ReadRange, password?: Uint8Array): Promise<PatchFile> {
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
    const salt = protection === 1 ? fields.bytes(SALT_BYTES) : undefined;
    if (salt && !password) throw new ZipError('PASSWORD_REQUIRED', 'The patches file is encrypted.');
    const key = salt && password && (await deriveKey(password, salt));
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
    const table = new PatchTable(bytes.length, this.#key);
    for (const part of chosen) {
      const rows = decryptPart(bytes.subarray(part.start - start, part.end - start), this.#key);
      await table.addRows(rows, this.#patchesStart);
    }
    return table;
  }
}
