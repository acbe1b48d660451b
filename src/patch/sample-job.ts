// The job that picks samples of a file's content. Files that share content share samples, wherever in them it stands.
import type { KernelModule } from '#primitives';
import type { FileRegion, Job } from '../engine/pool/job.js';
import { patchKernel } from './patch-kernel.js';

export interface BlockToSample {
  module: KernelModule;
  name: string;
  /** A block at most. */
  block: FileRegion;
  /** About one place in so many bytes is picked. A wider spacing picks some of the places that a closer one does. */
  spacing: number;
}

/** `samples` has two numbers for each: its fingerprint, and its position in the block. */
export const sampleBlock: Job<BlockToSample, { samples: Int32Array }> = {
  name: 'sampleBlock',
  run({ module, name, block, spacing }, files) {
    const kernel = patchKernel(module);
    const { buffer } = kernel.memory;
    files.readRegion(block, new Uint8Array(buffer, kernel.NEW.value), name);
    const count = kernel.sample(block.length, Math.floor(0xffffffff / Math.max(spacing, 1)));
    return { samples: new Int32Array(buffer, kernel.SAMPLES.value, 2 * count).slice() };
  },
};
