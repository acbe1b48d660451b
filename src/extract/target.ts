// What the extractor asks of the place where files go: a folder on disk, memory, or an asynchronous store.

import type { DecodeStep, StepResult } from '../engine/read/inflater.js';
import type { Row } from '../engine/read/row.js';
import type { RowResults, StoredRows } from './rows.js';

/** Jobs write to a disk by themselves. For any other target, content comes back to the calling thread. */
export type ExtractionTarget = {
  /** `fill` resolves only if the content has passed its checks, and settles only when no `write` is under way. */
  writeLarge(row: Row, fill: (file: LargeFile) => Promise<void>): Promise<void>;
} & (
  | { writeRows(range: StoredRows, rows: readonly Row[], cost: number, hashes: boolean): Promise<RowResults> }
  // A target that takes long over each file calls `onKept` after each, so that progress moves.
  | {
      keep(files: readonly { row: Row; content: Uint8Array }[], onKept: (row: Row) => void): Promise<void> | void;
    }
);

/** Where the content of one large entry goes. */
export interface LargeFile {
  /** Set if a position can be written only once. */
  readonly onlyAppends?: boolean;
  /** Set if the content is only checked. */
  readonly isNowhere?: boolean;
  /** Calls come one at a time, and leave no gap. Unless `onlyAppends`, the piece is valid only until the call settles. */
  write(piece: Uint8Array, position: number): Promise<void> | void;
  /** Has a job write the output of a step. Several may be under way. */
  writeStep?(step: DecodeStep, cost: number, position: number): Promise<StepResult>;
}

/** The digests that the files of an extraction must have. Each call throws to stop it. */
export interface Digests {
  /** `digests` holds the entry's SHA-256 from `start` on. Its file is whole and closed. */
  check(row: Row, digests: Uint8Array, start: number): void;
  createHash(): { update(piece: Uint8Array): unknown; digest(): Uint8Array };
}
