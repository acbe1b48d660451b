// What an archive keeps, apart from its entries, when a new one takes its place.

import { Signature } from '../engine/format/constants.js';
import { uint32At } from '../engine/format/cursor.js';
import { readFully, readRange } from '../engine/io/random-access.js';
import type { SeekingArchive } from '../engine/read/seeking-archive.js';

/** What an archive that is being edited has before and after its entries. Options take precedence. */
export interface PreambleAndComment {
  preamble?: AsyncIterable<Uint8Array> | undefined;
  comment?: Uint8Array;
}

const SPLIT_MARKS: readonly number[] = [Signature.split, Signature.singlePart];
const SPLIT_MARK_BYTES = 4;

export async function preambleAndCommentOf(old: SeekingArchive): Promise<PreambleAndComment> {
  const { channel, start, comment } = old.location;
  const end = old.byOffset[0]?.offset ?? start;
  // The mark that opens a split archive is no part of the preamble.
  const marked = SPLIT_MARKS.includes(uint32At(await readFully(channel, 0, SPLIT_MARK_BYTES), 0));
  const first = marked ? SPLIT_MARK_BYTES : 0;
  return { comment, preamble: end > first ? readRange(channel, first, end) : undefined };
}
