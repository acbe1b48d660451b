// Has the chunks of one entry packed side by side, and hands their data on in order, as one DEFLATE stream.

import { changedError } from '../base/errors.js';
import { combineCrc32 } from '../codec/crc32.js';
import { Cost } from '../pool/job.js';
import { type Chunk, type PackedChunk, packChunk } from './pack-jobs.js';
import type { Packing } from './packing.js';
import type { WriterParts } from './writer-parts.js';

type Parts = Pick<WriterParts, 'queue' | 'output'>;

export class ChunkJoiner {
  /** The CRC and the size of the content whose data has been handed on. */
  crc32 = 0;
  size = 0;
  #seam: number | undefined;
  readonly #parts: Parts;
  readonly #packing: Packing;

  constructor(parts: Parts, packing: Packing) {
    this.#parts = parts;
    this.#packing = packing;
  }

  /** Starts the job for a chunk. Pass what it returns to `join` before packing the next. */
  pack(chunk: Chunk): PackedChunk | Promise<PackedChunk> {
    const { queue, output } = this.#parts;
    const { method, level } = this.#packing;
    const plainCost = chunk.file ? Cost.copy(chunk.length) : Cost.checksum(chunk.length);
    const cost = method === 'store' || level === 0 ? plainCost : Cost.deflate(chunk.length, level);
    const scratch = this.#borrows(chunk) ? output.borrow() : undefined;
    return queue.run(packChunk, { ...chunk, ...this.#packing, scratch }, cost, chunk.name);
  }

  /** Calls `emit` in the chunk's turn, as a step of the output queue. */
  join(
    chunk: Chunk,
    packed: PackedChunk | Promise<PackedChunk>,
    emit: (result: PackedChunk) => void | Promise<void>,
  ): void {
    const { queue, output } = this.#parts;
    const { name, length } = chunk;
    const borrows = this.#borrows(chunk);
    queue.push(length, packed, (result) => {
      const { seams } = result;
      if (seams && seams.before !== (this.#seam ?? seams.before))
        throw changedError(name, 'two reads of one part differ');
      this.#seam = seams?.after;
      this.crc32 = combineCrc32(this.crc32, result.crc32, length);
      this.size += length;
      const emitting = emit(result);
      if (!borrows) return emitting;
      const takeBack = (): void => output.takeBack(result.bytes);
      return emitting ? emitting.then(takeBack) : takeBack();
    });
  }

  /** Stored content from memory comes back in the buffer that it came in. */
  #borrows(chunk: Chunk): boolean {
    return this.#parts.output.reusesBuffers && (chunk.file !== undefined || this.#packing.method !== 'store');
  }
}
