// The entry point of a worker thread. The build bundles it into a string.

import { inflateStep } from './engine/read/inflater.js';
import { packBatch } from './engine/write/batch-job.js';
import { inspectChunk, packChunk } from './engine/write/pack-jobs.js';
import { diskJobs } from './extract/disk/disk-jobs.js';
import { decodeRows } from './extract/rows.js';
import { patchJobs } from './patch/jobs.js';
import { jobFiles } from './platform/node/job-files.js';
import { scanStretch } from './platform/node/scan.js';
import { serveJobs } from './platform/node/worker-threads.js';

serveJobs(
  [scanStretch, packBatch, packChunk, inspectChunk, inflateStep, decodeRows, ...diskJobs, ...patchJobs],
  jobFiles,
);
