// The former place of the jobs, until the worker has moved.
export { extractBatch, extractPiece, extractRegion } from './disk/disk-jobs.js';
