// The compressor's entry point. It takes one chunk through linking, parsing and splitting into blocks, a segment at a
// time, and stores what does not shrink.
import { cursor, moveWriter, OUTPUT, padToByte, pendingCount } from './bits';
import { storedSize, writeStored } from './block';
import { hideBytesAfter, INPUT, restoreBytesAfter, SEGMENT_BYTES } from './input';
import { FIRST_OPTIMAL_LEVEL, parseSegment, prepareParser } from './levels';
import { endOfNoise } from './sample';
import { addSegment, closeBlock, openBlock } from './split';
import { TOKEN_BYTES, tokensEnd } from './tokens';

/**
 * A segment with this many tokens is nearly all literals, which hints that noise may follow. A lower number would
 * sample more data in vain, and a higher one would search noise that has a few chance matches.
 */
const MOSTLY_LITERAL_TOKENS: u32 = SEGMENT_BYTES - SEGMENT_BYTES / 64;

function writeBlocks(start: u32, end: u32, level: u32, last: bool): void {
  openBlock(start);
  for (let position = start; position < end; ) {
    const firstToken = tokensEnd;
    position = parseSegment(level, position, min(position + SEGMENT_BYTES, end), end);
    const mostlyLiterals = tokensEnd - firstToken >= MOSTLY_LITERAL_TOKENS * TOKEN_BYTES;
    addSegment(position);

    const noiseEnd = mostlyLiterals && level < FIRST_OPTIMAL_LEVEL ? endOfNoise(position, end) : position;
    if (noiseEnd === position) continue;
    closeBlock(false);
    writeStored(position, noiseEnd, last && noiseEnd === end);
    if (noiseEnd === end) return;
    position = noiseEnd;
    openBlock(position);
  }
  closeBlock(last);
}

function writeCompressed(start: u32, end: u32, level: u32, last: bool): void {
  hideBytesAfter(end);
  prepareParser(level, start, end);
  writeBlocks(start, end, level, last);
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
