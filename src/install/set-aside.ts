// Lets the entries behind a large one start before it is done. DEFLATE is decoded in order, by one thread, and a fast
// link outruns that. So the entry's data is set aside in memory as it arrives, and the reader moves on.

import { Method } from '../engine/format/constants.js';
import { ChunkQueue } from '../engine/io/chunk-queue.js';
import { Condition } from '../engine/io/waiting.js';
import type { ReadContext } from '../engine/read/options.js';
import type { ReadableEntry } from '../engine/read/readable-entry.js';
import { entryOf } from '../engine/read/row.js';

type Groups = AsyncIterable<readonly ReadableEntry[]>;

/** `mostBytes` is for all entries together. */
export async function* withLargeSetAside(groups: Groups, mostBytes: number, context: ReadContext): Groups {
  const { lane } = context;
  const taken = new Condition();
  let heldBytes = 0;

  async function fill(queue: ChunkQueue, pieces: AsyncIterable<Uint8Array>): Promise<void> {
    for await (const piece of pieces) {
      heldBytes += piece.length;
      queue.push(piece);
      while (heldBytes > mostBytes) await lane.guard(taken.changed());
    }
    queue.end();
  }

  async function* drain(queue: ChunkQueue): AsyncGenerator<Uint8Array> {
    for (let piece = await lane.guard(queue.take()); piece; piece = await lane.guard(queue.take())) {
      heldBytes -= piece.length;
      taken.notify();
      yield piece;
    }
  }

  for await (const group of groups) {
    const [large] = group;
    if (group.length !== 1 || !large?.packedPieces || !isWorthSettingAside(large)) {
      yield group;
      continue;
    }
    const { row } = large;
    const queue = new ChunkQueue();
    // It starts before the entry is handed out, because a manifest is read before the next group is asked for.
    const filling = fill(queue, large.packedPieces());
    filling.catch((error) => queue.fail(error));
    yield [{ row, packedPieces: () => drain(queue) }];
    await filling;
  }
}

/** Without a stated length, only decoding finds the entry's end. Stored data is written as fast as it comes. */
function isWorthSettingAside({ row, isPassing }: ReadableEntry): boolean {
  return (
    isPassing === true &&
    row.compressedSize !== undefined &&
    entryOf(row).header.method === Method.deflate &&
    row.type === 'file'
  );
}
