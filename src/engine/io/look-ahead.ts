// Reads the start of a stream, so that short content can be treated as bytes in memory.
import { WriteCursor } from '../format/cursor.js';

/** The whole content if it has at most `limit` bytes; otherwise all its pieces, from the start. */
export async function lookAhead(
  pieces: AsyncGenerator<Uint8Array>,
  limit: number,
): Promise<Uint8Array | AsyncIterable<Uint8Array>> {
  const start = new WriteCursor();
  for (let next = await pieces.next(); !next.done; next = await pieces.next()) {
    if (start.length + next.value.length > limit) return resume([start.view(), next.value], pieces);
    start.bytes(next.value);
  }
  return start.view();
}

async function* resume(first: Uint8Array[], rest: AsyncGenerator<Uint8Array>): AsyncGenerator<Uint8Array> {
  try {
    yield* first.splice(0);
    yield* rest;
  } finally {
    await rest.return(undefined);
  }
}
