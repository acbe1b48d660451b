// The jobs that extract a large entry step by step. Each step carries the decoder's state, so any thread can do it.

import type { Job, JobFiles } from '../../engine/pool/job.js';
import { type DecoderInput, type DecoderResult, inputOf, runDecoder } from '../../engine/read/decode-loop.js';
import type { EntryCoding } from '../../engine/read/entry-coding.js';
import { type ContentSoFar, measured } from '../batch.js';
import type { NewFile } from '../target.js';
import { writePart } from './new-file.js';
import type { StepInput } from './step-inputs.js';

type Decoding = StepInput & { coding: EntryCoding; state: Uint8Array | undefined };

/** `bytes` is the input on its way back. */
export type Decoded = DecoderResult & { bytes: Uint8Array | undefined };

interface Writing {
  coding: EntryCoding;
  file: NewFile;
  /** Undefined if the file is still to be created. */
  soFar: ContentSoFar | undefined;
}

function decoderInput({ region, bytes, coding }: Decoding, files: JobFiles): DecoderInput {
  if (!region) return inputOf(bytes);
  return {
    length: region.length,
    load: (offset, length, target) =>
      files.readRegion({ ...region, position: region.position + offset, length }, target, coding.name),
  };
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

/** The first half of a step: decodes into `scratch`, up to its end. */
export const decodeStep: Job<Decoding & { scratch: Uint8Array }, Decoded & { scratch: Uint8Array; length: number }> = {
  name: 'decodeStep',
  run(step, files) {
    const { coding, state, scratch, bytes } = step;
    let length = 0;
    const result = runDecoder(coding, state, decoderInput(step, files), scratch.length, (piece) => {
      scratch.set(piece, length);
      length += piece.length;
    });
    return { ...result, bytes, scratch, length };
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
