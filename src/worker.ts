// The entry point of a worker thread. The build bundles it into a string.
import { extractBatch, extractPiece, extractRegion } from './fs/extract-jobs.js';
import { jobFiles } from './fs/job-files.js';
import { serveJobs } from './pool/node-threads.js';
import { inflateStep } from './read/inflater.js';
import { inspectChunk, packBatch, packChunk } from './write/pack-jobs.js';

serveJobs([packBatch, packChunk, inspectChunk, inflateStep, extractBatch, extractPiece, extractRegion], jobFiles);
