// The parts of one writer, as each way of writing an entry is handed them.
import type { SpillStore } from '../io/channel.js';
import type { Lane } from '../pool/lane.js';
import type { HeaderWriter } from './header-writer.js';
import type { SkippedFile } from './new-entry.js';
import type { Output } from './output.js';
import type { StepQueue } from './output-queue.js';
import type { Settings } from './settings.js';

export interface WriterParts {
  readonly settings: Settings;
  readonly lane: Lane;
  readonly queue: StepQueue;
  readonly headers: HeaderWriter;
  readonly output: Output;
  readonly progress: {
    /** Content so far, before compression. */
    bytes: number;
    totalBytes?: number | undefined;
    /** The entry that reached the output last, or else the first that was added. */
    entry?: string;
  };
  onSkip(file: SkippedFile): void;
  /** Absent where only zipflume will read the archive, which finds an index behind a data descriptor too. */
  readonly createSpillStore?: (() => SpillStore) | undefined;
}
