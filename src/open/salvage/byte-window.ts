// Reads a damaged archive through one buffer, for a scan that moves mostly forward, and finds the signatures in it.

import { NO_BYTES } from '../../engine/base/bytes.js';
import { ZipError } from '../../engine/base/errors.js';
import { Signature } from '../../engine/format/constants.js';
import { uint32At } from '../../engine/format/cursor.js';
import type { RandomAccessChannel } from '../../engine/io/channel.js';
import { readFully } from '../../engine/io/random-access.js';
import type { Lane } from '../../engine/pool/lane.js';

/** Several times the longest header, so that false headers cannot make the same bytes load again and again. */
const WINDOW_BYTES = 1024 * 1024;
const FIRST_PIECE_BYTES = 1024;
const LARGEST_PIECE_BYTES = 256 * 1024;
export const SIGNATURE_BYTES = 4;

const RECORDS: readonly number[] = [Signature.localHeader, Signature.centralHeader, Signature.zip64End, Signature.end];

export function isRecordSignature(signature: number): boolean {
  return RECORDS.includes(signature);
}

/** Where the first signature that `accepts` stands, from `from` on and before `to`, or -1. */
export function indexOfSignature(
  bytes: Uint8Array,
  accepts: (signature: number) => boolean,
  from = 0,
  to = bytes.length,
): number {
  const searched = bytes.subarray(0, to);
  for (let at = searched.indexOf(0x50, from); at >= 0; at = searched.indexOf(0x50, at + 1))
    if (bytes[at + 1] === 0x4b && accepts(uint32At(bytes, at))) return at;
  return -1;
}

export class ByteWindow {
  #start = 0;
  #bytes: Uint8Array;
  readonly #lane: Lane;

  /** `whole` are the channel's bytes, if they are in memory. */
  constructor(
    readonly channel: RandomAccessChannel,
    readonly size: number,
    whole: Uint8Array | undefined,
    lane: Lane,
  ) {
    this.#bytes = whole ?? NO_BYTES;
    this.#lane = lane;
  }

  /** At least `length` bytes from `position`, unless the archive ends first. They stay valid. */
  async from(position: number, length: number): Promise<Uint8Array> {
    const pause = this.#lane.yieldIfDue();
    if (pause) await pause;
    if (this.#lane.failure) throw this.#lane.failure;
    if (position >= this.size) return NO_BYTES;
    if (!this.#holds(position, length)) {
      this.#bytes = await this.#load(position, Math.max(length, WINDOW_BYTES));
      this.#start = position;
    }
    return this.#bytes.subarray(position - this.#start);
  }

  /** A few bytes from anywhere. The window stays where it is. */
  async peek(position: number, length: number): Promise<Uint8Array> {
    if (position >= this.size) return NO_BYTES;
    if (!this.#holds(position, length)) return this.#load(position, length);
    return this.#bytes.subarray(position - this.#start, position - this.#start + length);
  }

  /** The pieces grow, so that a reader which soon gives up has cost little. */
  async *pieces(start: number, end: number): AsyncGenerator<Uint8Array> {
    for (let position = start; position < end; ) {
      const length = Math.min(FIRST_PIECE_BYTES + position - start, LARGEST_PIECE_BYTES, end - position);
      yield (await this.from(position, length)).subarray(0, length);
      position += length;
    }
  }

  /** Where the next signature that `accepts` stands, or `end` if there is none before it. */
  async find(start: number, end: number, accepts: (signature: number) => boolean): Promise<number> {
    for (let position = start; position < end; ) {
      const bytes = await this.from(position, SIGNATURE_BYTES);
      const length = Math.min(bytes.length - SIGNATURE_BYTES + 1, end - position, LARGEST_PIECE_BYTES);
      if (length <= 0) break;
      const at = indexOfSignature(bytes, accepts, 0, length);
      if (at >= 0) return position + at;
      position += length;
    }
    return end;
  }

  /** Whether a record starts here, or the archive ends too soon to tell. */
  async leadsOn(position: number): Promise<boolean> {
    const bytes = await this.peek(position, SIGNATURE_BYTES);
    return bytes.length < SIGNATURE_BYTES ? position <= this.size : isRecordSignature(uint32At(bytes, 0));
  }

  #holds(position: number, length: number): boolean {
    return position >= this.#start && Math.min(position + length, this.size) <= this.#start + this.#bytes.length;
  }

  async #load(position: number, most: number): Promise<Uint8Array> {
    const length = Math.min(most, this.size - position);
    const bytes = await readFully(this.channel, position, length);
    if (bytes.length === length) return bytes;
    throw new ZipError('SOURCE_CHANGED', 'The archive shrank while it was read. Try again when nothing writes to it.');
  }
}
