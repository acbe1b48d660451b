// The jobs that make and apply patches, for the list of a worker.
import { decodeBlock } from './decode-block.js';
import { encodeBlock } from './encode-block.js';
import { sampleBlock } from './sample-job.js';

export const patchJobs = [decodeBlock, encodeBlock, sampleBlock];
