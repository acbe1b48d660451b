// Parses local file headers (APPNOTE 4.3.7) and central directory headers (4.3.12), which share most fields.
import { MAX_UINT16, MAX_UINT32, Signature } from './constants.js';
import { ReadCursor, uint16At, uint32At } from './cursor.js';
import { ExtraId, extraFieldStart, findExtraField } from './extra-fields.js';

export const LOCAL_HEADER_BYTES = 30;
export const CENTRAL_HEADER_BYTES = 46;

/** Where the fields start that both kinds have: after the signature and, in a central header, one more version. */
const SHARED_START = { local: 4, central: 6 } as const;

/** Where each field stands, counted from there. */
const Field = {
  versionMadeBy: -2,
  versionNeeded: 0,
  flags: 2,
  method: 4,
  dosTime: 6,
  crc32: 10,
  compressedSize: 14,
  size: 18,
  nameLength: 22,
  extraLength: 24,
  commentLength: 26,
  disk: 28,
  internalAttributes: 30,
  externalAttributes: 32,
  offset: 36,
} as const;

/** The whole length of a local header, given its first `LOCAL_HEADER_BYTES`. */
export function localHeaderLength(bytes: Uint8Array, start: number): number {
  const shared = start + SHARED_START.local;
  return LOCAL_HEADER_BYTES + uint16At(bytes, shared + Field.nameLength) + uint16At(bytes, shared + Field.extraLength);
}

export function localFlags(header: Uint8Array): number {
  return uint16At(header, SHARED_START.local + Field.flags);
}

/** The whole length of a central header, given its first `CENTRAL_HEADER_BYTES`. */
export function centralHeaderLength(bytes: Uint8Array, start: number): number {
  const shared = start + SHARED_START.central;
  const nameAndExtra = uint32At(bytes, shared + Field.nameLength);
  const comment = uint16At(bytes, shared + Field.commentLength);
  return CENTRAL_HEADER_BYTES + (nameAndExtra & MAX_UINT16) + (nameAndExtra >>> 16) + comment;
}

/**
 * Goes on from the header that starts at `starts[from]`, and notes where each of at most `most` ends. Returns how many
 * were whole central headers.
 */
export function findCentralHeaders(
  bytes: Uint8Array,
  starts: Uint32Array | Float64Array,
  from: number,
  most: number,
): number {
  let place = from;
  for (let start = starts[place] as number; place < from + most; starts[++place] = start) {
    if (uint32At(bytes, start) !== Signature.centralHeader) break;
    start += centralHeaderLength(bytes, start);
    if (start > bytes.length) break;
  }
  return place - from;
}

export function isHeaderSignature(signature: number): boolean {
  return signature === Signature.localHeader || signature === Signature.centralHeader;
}

/** A header of either kind, whose signature has been checked. */
export function headerAt(bytes: Uint8Array, start: number): Header {
  return new Header(uint32At(bytes, start) === Signature.localHeader ? 'local' : 'central', bytes, start);
}

/**
 * A header, with Zip64 values in place. Fields that only central headers have are zero in a local one. Views and the less
 * used fields are made when asked for: kept for each of a million entries, they would outweigh the directory itself.
 */
export class Header {
  readonly flags: number;
  readonly method: number;
  readonly compressedSize: number;
  readonly size: number;
  readonly disk: number;
  readonly offset: number;
  readonly crc32: number;
  /** Where it starts in `source`, and where the next record does. */
  readonly start: number;
  readonly end: number;
  readonly source: Uint8Array;
  readonly #shared: number;
  readonly #nameStart: number;
  readonly #extraStart: number;
  readonly #commentStart: number;

  constructor(
    readonly kind: 'local' | 'central',
    source: Uint8Array,
    start: number,
  ) {
    const central = kind === 'central';
    const shared = start + (central ? SHARED_START.central : SHARED_START.local);
    // Two fields at a time: a short run makes most of its headers before V8 has inlined these calls.
    const flagsAndMethod = uint32At(source, shared + Field.flags);
    const nameAndExtra = uint32At(source, shared + Field.nameLength);
    const commentAndDisk = central ? uint32At(source, shared + Field.commentLength) : 0;
    const nameStart = start + (central ? CENTRAL_HEADER_BYTES : LOCAL_HEADER_BYTES);
    const extraStart = nameStart + (nameAndExtra & MAX_UINT16);
    const commentStart = extraStart + (nameAndExtra >>> 16);
    this.source = source;
    this.start = start;
    this.end = commentStart + (commentAndDisk & MAX_UINT16);
    this.flags = flagsAndMethod & MAX_UINT16;
    this.method = flagsAndMethod >>> 16;
    this.crc32 = uint32At(source, shared + Field.crc32);
    this.compressedSize = uint32At(source, shared + Field.compressedSize);
    this.size = uint32At(source, shared + Field.size);
    this.disk = commentAndDisk >>> 16;
    this.offset = central ? uint32At(source, shared + Field.offset) : 0;
    this.#shared = shared;
    this.#nameStart = nameStart;
    this.#extraStart = extraStart;
    this.#commentStart = commentStart;

    const overflows = Math.max(this.size, this.compressedSize, this.offset) === MAX_UINT32 || this.disk === MAX_UINT16;
    // Without the field the values are taken as they are: old writers do store a size of exactly 2^32 - 1.
    const zip64 = overflows ? this.findExtra(ExtraId.zip64) : undefined;
    if (!zip64) return;
    const wide = new ReadCursor(zip64);
    // A local field holds both sizes even if only one overflows.
    const bothSizes = !central && zip64.length >= 16;
    if ((bothSizes || this.size === MAX_UINT32) && wide.remaining >= 8) this.size = wide.uint64();
    if ((bothSizes || this.compressedSize === MAX_UINT32) && wide.remaining >= 8) this.compressedSize = wide.uint64();
    if (this.offset === MAX_UINT32 && wide.remaining >= 8) this.offset = wide.uint64();
    if (this.disk === MAX_UINT16 && wide.remaining >= 4) this.disk = wide.uint32();
  }

  get versionMadeBy(): number {
    return this.#centralUint16(Field.versionMadeBy);
  }

  get versionNeeded(): number {
    return uint16At(this.source, this.#shared + Field.versionNeeded);
  }

  get dosTime(): number {
    return uint32At(this.source, this.#shared + Field.dosTime);
  }

  get internalAttributes(): number {
    return this.#centralUint16(Field.internalAttributes);
  }

  get externalAttributes(): number {
    return this.kind === 'central' ? uint32At(this.source, this.#shared + Field.externalAttributes) : 0;
  }

  /** The whole header. */
  get bytes(): Uint8Array {
    return this.source.subarray(this.start, this.end);
  }

  /** Whether its writer knew Zip64. */
  get zip64(): boolean {
    return this.hasExtra(ExtraId.zip64);
  }

  get name(): Uint8Array {
    return this.source.subarray(this.#nameStart, this.#extraStart);
  }

  get extra(): Uint8Array {
    return this.source.subarray(this.#extraStart, this.#commentStart);
  }

  get comment(): Uint8Array {
    return this.source.subarray(this.#commentStart, this.end);
  }

  findExtra(id: number): Uint8Array | undefined {
    return findExtraField(this.source, id, this.#extraStart, this.#commentStart);
  }

  hasExtra(id: number, leastLength = 0): boolean {
    const start = extraFieldStart(this.source, id, this.#extraStart, this.#commentStart);
    return start >= 0 && uint16At(this.source, start - 2) >= leastLength;
  }

  get lastNameByte(): number | undefined {
    return this.#extraStart > this.#nameStart ? this.source[this.#extraStart - 1] : undefined;
  }

  hasAsciiName(): boolean {
    const source = this.source;
    let bits = 0;
    for (let at = this.#nameStart, end = this.#extraStart; at < end; at++) bits |= source[at] as number;
    return bits < 0x80;
  }

  hasSameRawName(other: Header): boolean {
    const own = this.source;
    const theirs = other.source;
    const end = this.#extraStart;
    const shift = other.#nameStart - this.#nameStart;
    if (end + shift !== other.#extraStart) return false;
    for (let at = this.#nameStart; at < end; at++) if (own[at] !== theirs[at + shift]) return false;
    return true;
  }

  #centralUint16(field: number): number {
    return this.kind === 'central' ? uint16At(this.source, this.#shared + field) : 0;
  }
}
