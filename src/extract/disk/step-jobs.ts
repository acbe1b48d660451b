// The jobs that extract a large entry step by step. Each step carries the decoder's state, so any thread can do it.

import type { Job } from '../../engine/pool/job.js';
import { runDecoder } from '../../engine/read/decode-loop.js';
import type { EntryCoding } from '../../engine/read/entry-coding.js';
import { type ContentSoFar, measured } from '../batch.js';
import { type Decoded, type Decoding, decoderInput } from '../decode-step.js';
import type { NewFile } from '../target.js';
import { writePart } from './new-file.js';

interface Writing {
  coding: EntryCoding;
  file: NewFile;
  /** Undefined if the file is still to be created. */
  soFar: ContentSoFar | undefined;
}

/** Decodes, checksums and writes, straight from kernel memory. */
export const extractStep: Job<Decoding & Writing & { maxOutput: number }, Decoded & { soFar: ContentSoFar }> = {
  name: 'extractStep',
  run(step, files) {
    const { coding, state, maxOutput, bytes } = step;
    const soFar = { size: 0, crc32: 0, ...step.soFar };
    const result = writePart(step.file, !step.soFar, (write) =>
      runDecoder(coding, state, decoderInput(step, files), maxOutput, measured(coding, soFar, write)),
    );
    return { ...result, bytes, soFar };
  },
};

export interface Written {
  soFar: ContentSoFar;
  /** Free for another step. */
  scratch: Uint8Array;
}

/** What the processor's cache holds, so that the write finds there what the checksum has just read. */
const PIECE_BYTES = 256 * 1024;

/** The second half of a step: checksums and writes the start of `scratch`. */
export const writeStep: Job<Writing & { scratch: Uint8Array; length: number; done: boolean }, Written> = {
  name: 'writeStep',
  run({ coding, file, soFar: before, scratch, length, done }) {
    const soFar = { size: 0, crc32: 0, ...before };
    writePart(file, !before, (write) => {
      const take = measured(coding, soFar, write);
      for (let start = 0; start < length; start += PIECE_BYTES)
        take(scratch.subarray(start, Math.min(start + PIECE_BYTES, length)));
      return { done };
    });
    return { soFar, scratch };
  },
};
