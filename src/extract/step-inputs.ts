// Where the steps of a large entry get its stored data: from the archive's file, or from pieces as they arrive.

import { NO_BYTES } from '../engine/base/bytes.js';
import { ChunkQueue } from '../engine/io/chunk-queue.js';
import type { FileRegion } from '../engine/pool/job.js';

/** A stretch of a file that the job reads, or bytes that are moved to it. */
export type StepInput = { region: FileRegion; bytes?: undefined } | { bytes: Uint8Array; region?: undefined };

export interface StepInputs {
  /** Without `mustBeNew`, the input may be empty, for a decoder that only has more to give. Undefined at the end. */
  next(mustBeNew: boolean): Promise<StepInput | undefined>;
  /** Hears how much of its input a step used, and gets the bytes back that were moved to it. */
  advance(used: number, bytes: Uint8Array | undefined): void;
  /** Reads what is left after the end of the compressed stream. It is ignored: the CRC vouches for the content. */
  drain(): Promise<void>;
  cancel(): void;
}

export function regionInputs(whole: FileRegion): StepInputs {
  let region = whole;
  return {
    next: async (mustBeNew) => (mustBeNew && region.length === 0 ? undefined : { region }),
    advance(used) {
      region = { ...region, position: region.position + used, length: region.length - used };
    },
    drain: async () => {},
    cancel() {},
  };
}

/** What may pile up during one step. The faster the source, the longer and fewer the steps. */
const AHEAD_BYTES = 1024 * 1024;

export function pieceInputs(pieces: AsyncIterable<Uint8Array>): StepInputs {
  const queue = new ChunkQueue();
  let unused = NO_BYTES;
  /** One buffer goes to every step and comes back. Fresh ones would cost page faults and full collections. */
  let buffer = new Uint8Array(AHEAD_BYTES);
  const fill = async (): Promise<void> => {
    for await (const piece of pieces) {
      queue.push(piece);
      while (queue.bytes >= AHEAD_BYTES) await queue.changed();
      if (queue.failed) return;
    }
    queue.end();
  };
  fill().catch((error) => queue.fail(error));
  return {
    async next(mustBeNew) {
      if (!mustBeNew && unused.length > 0) return { bytes: unused };
      let length = 0;
      while (length < AHEAD_BYTES && (queue.chunks > 0 || (mustBeNew && length === 0))) {
        const part = await queue.take(AHEAD_BYTES - length);
        if (!part) return undefined;
        buffer.set(part, length);
        length += part.length;
      }
      return { bytes: length === 0 ? NO_BYTES : buffer.subarray(0, length) };
    },
    advance(used, bytes = NO_BYTES) {
      unused = used < bytes.length ? bytes.subarray(used) : NO_BYTES;
      if (bytes.length > 0) buffer = new Uint8Array(bytes.buffer as ArrayBuffer);
    },
    async drain() {
      while (await queue.take());
    },
    cancel: () => queue.cancel(),
  };
}
