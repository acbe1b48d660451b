// Parses local file headers (APPNOTE 4.3.7) and central directory headers (4.3.12), which share most fields.
import { MAX_UINT16, MAX_UINT32 } from './constants.js';
import { ReadCursor, uint16At } from './cursor.js';
import { ExtraId, findExtraField } from './extra-fields.js';

export const LOCAL_HEADER_BYTES = 30;
export const CENTRAL_HEADER_BYTES = 46;

/** The whole length of a local header, given its first `LOCAL_HEADER_BYTES`. */
export function localHeaderLength(bytes: Uint8Array, start: number): number {
  return LOCAL_HEADER_BYTES + uint16At(bytes, start + 26) + uint16At(bytes, start + 28);
}

/** A parsed header, with Zip64 values in place. Fields that only central headers have are zero in a local one. */
export class Header {
  readonly versionMadeBy: number;
  readonly versionNeeded: number;
  readonly flags: number;
  readonly method: number;
  readonly dosTime: number;
  readonly crc32: number;
  readonly compressedSize: number;
  readonly size: number;
  readonly disk: number;
  readonly internalAttributes: number;
  readonly externalAttributes: number;
  readonly offset: number;
  // Positions, not views: three views for each of a million entries would outweigh the directory itself.
  private readonly nameStart: number;
  private readonly extraStart: number;
  private readonly commentStart: number;
  /** Where the next record starts in `source`. */
  readonly end: number;

  constructor(
    readonly kind: 'local' | 'central',
    private readonly source: Uint8Array,
    start: number,
  ) {
    const central = kind === 'central';
    const cursor = new ReadCursor(source, start + 4);
    this.versionMadeBy = central ? cursor.uint16() : 0;
    this.versionNeeded = cursor.uint16();
    this.flags = cursor.uint16();
    this.method = cursor.uint16();
    this.dosTime = cursor.uint32();
    this.crc32 = cursor.uint32();
    this.compressedSize = cursor.uint32();
    this.size = cursor.uint32();
    const nameLength = cursor.uint16();
    const extraLength = cursor.uint16();
    const commentLength = central ? cursor.uint16() : 0;
    this.disk = central ? cursor.uint16() : 0;
    this.internalAttributes = central ? cursor.uint16() : 0;
    this.externalAttributes = central ? cursor.uint32() : 0;
    this.offset = central ? cursor.uint32() : 0;
    this.nameStart = cursor.offset;
    this.extraStart = this.nameStart + nameLength;
    this.commentStart = this.extraStart + extraLength;
    this.end = this.commentStart + commentLength;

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

  get name(): Uint8Array {
    return this.source.subarray(this.nameStart, this.extraStart);
  }

  get extra(): Uint8Array {
    return this.source.subarray(this.extraStart, this.commentStart);
  }

  get comment(): Uint8Array {
    return this.source.subarray(this.commentStart, this.end);
  }

  findExtra(id: number): Uint8Array | undefined {
    return findExtraField(this.source, id, this.extraStart, this.commentStart);
  }

  hasSameRawName(other: Header): boolean {
    const length = this.extraStart - this.nameStart;
    if (length !== other.extraStart - other.nameStart) return false;
    for (let index = 0; index < length; index++) {
      if (this.source[this.nameStart + index] !== other.source[other.nameStart + index]) return false;
    }
    return true;
  }
}
