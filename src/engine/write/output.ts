// Counts, gathers and writes the bytes of an archive.

import { NO_BYTES } from '../base/bytes.js';
import { writeError } from '../base/errors.js';
import { WriteCursor } from '../format/cursor.js';
import type { SeekableChannel, WritableChannel } from '../io/channel.js';
import { writeAll, writeAllAt } from '../io/sink.js';
import type { Lane } from '../pool/lane.js';

/** Where an archive goes. Its optional members say what else it can do. */
export interface ArchiveSink extends WritableChannel, Partial<Pick<SeekableChannel, 'writeAt'>> {
  /** Bytes that already stand before the archive. Offsets include them. */
  readonly startOffset?: number;
  /** Promises that bytes are not kept after their write, so that their buffer can serve again. */
  readonly keepsNothing?: boolean;
  /** Ends a part of a split archive early. A full part ends by itself. */
  endPart?(): Promise<void>;
  /** Fills an empty sink with the archive that it replaces, of which `skip` then keeps a part. */
  copyOld?(): Promise<void>;
  /** Moves on by bytes that the sink does not want, or has already. */
  skip?(count: number): void;
}

/** Less than this is copied to leave with what follows. */
const WORTH_A_WRITE = 32 * 1024;
/** A write to a file in the background wakes a thread, which costs the caller as much as copying this much. */
const WORTH_A_BACKGROUND_WRITE = 384 * 1024;

export class Output {
  /** Small records gather here, and leave in one write. */
  readonly cursor = new WriteCursor();
  /** Bytes that the sink has taken. */
  bytesWritten = 0;
  readonly #channel: SeekableChannel;
  readonly #steps: (() => Promise<void>)[] = [];
  readonly #spareBuffers: Uint8Array[] = [];
  #sealedBytes = 0;
  #disk = 0;
  #partStart: number;
  readonly #sink: ArchiveSink;
  readonly #partSize: number;
  readonly #worthAWrite: number;

  constructor(sink: ArchiveSink, partSize: number, lane: Lane) {
    this.#sink = sink;
    this.#partSize = partSize;
    this.#worthAWrite = sink.keepsNothing && !lane.callerWorks ? WORTH_A_BACKGROUND_WRITE : WORTH_A_WRITE;
    // Nothing may follow a failure, least of all the end record, and not every sink can be aborted.
    this.#channel = {
      write: (bytes) => (lane.failure ? Promise.reject(lane.failure) : sink.write(bytes)),
      writeAt: (bytes, at) =>
        lane.failure ? Promise.reject(lane.failure) : (sink as SeekableChannel).writeAt(bytes, at),
    };
    this.#partStart = -(sink.startOffset ?? 0);
  }

  get seekable(): boolean {
    return this.#sink.writeAt !== undefined;
  }

  get reusesBuffers(): boolean {
    return this.#sink.keepsNothing === true;
  }

  /** Bytes so far, written or not, over all parts. */
  get position(): number {
    return this.#sealedBytes + this.cursor.length;
  }

  /** Where the next byte will stand. */
  place(): { disk: number; offset: number } {
    for (; this.position - this.#partStart >= this.#partSize; this.#disk++) this.#partStart += this.#partSize;
    return { disk: this.#disk, offset: this.position - this.#partStart };
  }

  /** Starts a new part if a record of this length would be cut in two. */
  keepWhole(length: number): void {
    const { offset } = this.place();
    if (offset > 0 && offset + length > this.#partSize) {
      this.#enqueue(0, async () => this.#sink.endPart?.());
      this.#partStart = this.position;
      this.#disk++;
    }
  }

  /** Adds bytes that nothing else uses. Unless they are few, they go to the sink without a copy. */
  give(bytes: Uint8Array): void {
    if (bytes.length < this.#worthAWrite) this.cursor.bytes(bytes);
    else this.#enqueueWrite(bytes);
  }

  /**
   * A buffer for one packed chunk, if the sink lets buffers be reused. Touching new memory costs as much as writing it
   * to a file, so for data that does not compress this halves the work. An empty one asks the job to make the buffer.
   */
  borrow(): Uint8Array | undefined {
    return this.reusesBuffers ? (this.#spareBuffers.pop() ?? NO_BYTES) : undefined;
  }

  /** Takes a borrowed buffer back once all that was added so far is written. */
  takeBack({ buffer }: Uint8Array): void {
    this.#steps.push(async () => void this.#spareBuffers.push(new Uint8Array(buffer)));
  }

  /** Whether so little waits that it may as well leave with what comes next. */
  get nearlyEmpty(): boolean {
    return this.position - this.bytesWritten < this.#worthAWrite;
  }

  copyOld(): Promise<void> | undefined {
    return this.position === 0 ? this.#sink.copyOld?.() : undefined;
  }

  skip(count: number): void {
    this.#enqueue(count, async () => this.#sink.skip?.(count));
  }

  /** Overwrites bytes that were added earlier. */
  patch(position: number, bytes: Uint8Array): void {
    this.#enqueue(0, () => writeAllAt(this.#channel, bytes, position));
  }

  /** Hands all that was added to the sink. Nothing may be added meanwhile. */
  drain(): Promise<void> | undefined {
    return this.#runSteps();
  }

  async #runSteps(): Promise<void> {
    this.#seal(this.#sink.keepsNothing);
    try {
      for (const step of this.#steps.splice(0)) await step();
    } catch (error) {
      throw writeError(error, 'the archive');
    }
  }

  #seal(inPlace = false): void {
    if (this.cursor.length === 0) return;
    const bytes = inPlace ? this.cursor.view() : this.cursor.take();
    this.cursor.length = 0;
    this.#enqueueWrite(bytes);
  }

  #enqueueWrite(bytes: Uint8Array): void {
    this.#enqueue(bytes.length, () => writeAll(this.#channel, bytes));
  }

  #enqueue(length: number, step: () => Promise<void>): void {
    this.#seal();
    this.#sealedBytes += length;
    this.#steps.push(async () => {
      await step();
      this.bytesWritten += length;
    });
  }
}

/** Keeps the whole archive in its cursor, for a call that cannot wait for a sink. */
export class MemoryOutput extends Output {
  constructor(lane: Lane) {
    super({ write: async () => 0 }, Infinity, lane);
  }

  override get seekable(): boolean {
    return true;
  }

  override give(bytes: Uint8Array): void {
    this.cursor.bytes(bytes);
  }

  override patch(position: number, bytes: Uint8Array): void {
    this.cursor.view().set(bytes, position);
  }

  override drain(): undefined {
    this.bytesWritten = this.position;
  }
}
