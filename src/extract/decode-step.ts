// The job that decodes one step of a large entry into a buffer, which it hands back to serve the next step too.
import type { Job, JobFiles } from '../engine/pool/job.js';
import { type DecoderInput, type DecoderResult, inputOf, runDecoder } from '../engine/read/decode-loop.js';
import type { EntryCoding } from '../engine/read/entry-coding.js';
import type { StepInput } from './step-inputs.js';

export type Decoding = StepInput & { coding: EntryCoding; state: Uint8Array | undefined };

/** `bytes` is the input on its way back. */
export type Decoded = DecoderResult & { bytes: Uint8Array | undefined };

export function decoderInput({ region, bytes, coding }: Decoding, files: JobFiles): DecoderInput {
  if (!region) return inputOf(bytes);
  return {
    length: region.length,
    load: (offset, length, target) =>
      files.readRegion({ ...region, position: region.position + offset, length }, target, coding.name),
  };
}

/** Decodes into `scratch`, up to its end. */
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
