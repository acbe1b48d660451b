// The parts of one writer, as each way of writing an entry is handed them. None of them leaves this folder.
import type { Lane } from '../pool/lane.js';
import type { HeaderWriter } from './header-writer.js';
import type { Output } from './output.js';
import type { OutputQueue } from './output-queue.js';
import type { WriteProgress } from './progress.js';
import type { Settings } from './settings.js';

export interface WriterParts {
  readonly settings: Settings;
  readonly lane: Lane;
  readonly queue: OutputQueue;
  readonly headers: HeaderWriter;
  readonly output: Output;
  readonly progress: WriteProgress;
}
