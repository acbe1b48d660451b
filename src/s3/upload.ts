// Bytes of unknown length into one object: cuts them into parts, and sends several at a time in bounded memory.
import { NO_BYTES } from '../engine/base/bytes.js';
import { ZipError } from '../engine/base/errors.js';
import type { WritableChannel } from '../engine/io/channel.js';
import { checkBytes, closedError } from '../engine/io/checks.js';
import { FallibleCondition } from '../engine/io/waiting.js';
import type { NewObject } from './new-object.js';
import { equalParts, growingParts, type PartSizes, partSizeAt, SMALLEST_PART } from './part-sizes.js';

/** Parts on their way hold about this much, or one part once parts have grown larger. */
const SENDING_BYTES = 30 * 1024 * 1024;

/** What decides the sizes of an upload's parts. */
export interface Sizing {
  /** The caller's choice. */
  partSize?: number | undefined;
  /** Gives about how many bytes will come, if that can be known. It may be slow, and is asked only if it matters. */
  measure?: (() => number | undefined | Promise<number | undefined>) | undefined;
}

export class Upload implements WritableChannel {
  /** Tells the writer that it may reuse its buffers. */
  readonly keepsNothing = true;
  readonly #object: NewObject;
  readonly #sizing: Sizing;
  readonly #sent = new FallibleCondition();
  #spareBuffers: Uint8Array[] = [];
  #sizes: PartSizes | undefined;
  #buffer = NO_BYTES;
  #filled = 0;
  #parts = 0;
  #sendingBytes = 0;
  #closing: Promise<void> | undefined;

  constructor(object: NewObject, sizing: Sizing) {
    this.#object = object;
    this.#sizing = sizing;
  }

  /** Set once the object has appeared. */
  get etag(): string | undefined {
    return this.#object.etag;
  }

  async write(bytes: Uint8Array): Promise<number> {
    checkBytes('the data', bytes);
    if (this.#closing) throw closedError('output');
    for (let offset = 0; offset < bytes.length; ) {
      await this.#untilSending(SENDING_BYTES);
      const size = this.#partSize;
      if (this.#buffer.length === 0) {
        this.#spareBuffers = this.#spareBuffers.filter(({ length }) => length === size);
        this.#buffer = this.#spareBuffers.pop() ?? Buffer.allocUnsafeSlow(size);
      }
      const piece = bytes.subarray(offset, offset + size - this.#filled);
      this.#buffer.set(piece, this.#filled);
      this.#filled += piece.length;
      offset += piece.length;
      if (this.#filled === size && !this.#sizes) await this.#chooseSizes();
      if (this.#filled === this.#partSize) this.#sendPart();
    }
    return bytes.length;
  }

  close(): Promise<void> {
    this.#closing ??= this.#finish().catch(async (error) => {
      await Promise.allSettled([this.abort(error)]);
      throw error;
    });
    return this.#closing;
  }

  async abort(reason: unknown = new ZipError('ABORTED', 'Writing was aborted')): Promise<void> {
    this.#sent.fail(reason);
    await this.#object.abort(reason);
  }

  get #partSize(): number {
    return this.#sizes ? partSizeAt(this.#parts, this.#sizes) : (this.#sizing.partSize ?? SMALLEST_PART);
  }

  /** Not before the first part is full, so that a small object costs no measuring. */
  async #chooseSizes(): Promise<void> {
    const { partSize, measure } = this.#sizing;
    await this.#object.begin();
    const mayGrow = this.#object.takesUnequalParts && partSize === undefined;
    this.#sizes = mayGrow ? growingParts() : equalParts(partSize, await measure?.());
    if (this.#sizes.first === this.#buffer.length) return;
    const filled = this.#buffer;
    this.#buffer = Buffer.allocUnsafeSlow(this.#sizes.first);
    this.#buffer.set(filled);
  }

  async #finish(): Promise<void> {
    await this.#untilSending(Infinity);
    if (!this.#object.isBegun) return this.#object.put(this.#buffer.subarray(0, this.#filled));
    if (this.#filled > 0) this.#sendPart();
    await this.#untilSending(0);
    this.#spareBuffers = [];
    await this.#object.complete();
  }

  #sendPart(): void {
    const buffer = this.#buffer;
    const part = buffer.subarray(0, this.#filled);
    this.#buffer = NO_BYTES;
    this.#filled = 0;
    this.#sendingBytes += part.length;
    this.#object.sendPart(this.#parts++, part).then(
      () => {
        this.#sendingBytes -= part.length;
        this.#spareBuffers.push(buffer);
        this.#sent.notify();
      },
      (error) => this.#sent.fail(error),
    );
  }

  /** Waits until at most this many bytes are on their way. One part may always be, while the next one fills. */
  async #untilSending(bytes: number): Promise<void> {
    const limit = bytes && Math.max(bytes, this.#partSize);
    while (!this.#sent.failed && this.#sendingBytes > limit) await this.#sent.changed();
    this.#sent.throwIfFailed();
  }
}
