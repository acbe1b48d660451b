// Compresses one chunk: link, parse and split into blocks, a segment at a time.
import { cursor, moveWriter, OUTPUT, padToByte, pendingCount } from './bits';
import { storedSize, writeStored } from './block';
import { hideBytesAfter, INPUT, restoreBytesAfter, SEGMENT_BYTES } from './input';
import { parseLazily } from './lazy';
import { linkUpTo, resetLinks } from './links';
import { addSegment, closeLastBlock, openFirstBlock } from './split';

function writeCompressed(start: u32, end: u32, level: u32, last: bool): void {
  hideBytesAfter(end);
  resetLinks(end);
  openFirstBlock(start);
  for (let position = start; position < end; ) {
    const stop = min(position + SEGMENT_BYTES, end);
    linkUpTo(stop);
    position = parseLazily(position, stop, end, level > 6 ? 1 << (level - 2) : level);
    addSegment(position);
  }
  closeLastBlock(last);
  restoreBytesAfter(end);
  // Only a stored block can pad in mid-stream, so an empty one brings the next chunk to a byte boundary.
  if (!last && pendingCount > 0) writeStored(end, end, false);
  padToByte();
}

/** Compresses the `length` bytes that follow the dictionary in INPUT, and returns how many it put in OUTPUT. */
export function deflate(dictionaryLength: u32, length: u32, level: u32, last: bool): u32 {
  const start = INPUT + dictionaryLength;
  if (level > 0) {
    moveWriter(OUTPUT, 0, 0);
    writeCompressed(start, start + length, level, last);
    if (cursor - OUTPUT <= storedSize(length)) return cursor - OUTPUT;
  }
  moveWriter(OUTPUT, 0, 0);
  writeStored(start, start + length, last);
  return cursor - OUTPUT;
}
