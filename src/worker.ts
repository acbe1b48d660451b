// The entry point of a worker thread. The build bundles it into a string.

import { inflateStep } from './engine/read/inflater.js';
import { inspectChunk, packChunk } from './engine/write/pack-jobs.js';
import { packRows } from './engine/write/rows-job.js';
import { diskJobs } from './extract/disk/disk-jobs.js';
import { decodeRows } from './extract/rows.js';
import { patchJobs } from './patch/jobs.js';
import { jobFiles } from './platform/node/job-files.js';
import { inspectItems, listFolder } from './platform/node/walk-jobs.js';
import { serveJobs } from './platform/node/worker-threads.js';
import { signingJobs } from './signing/jobs.js';

serveJobs(
  [
    listFolder,
    inspectItems,
    packRows,
    packChunk,
    inspectChunk,
    inflateStep,
    decodeRows,
    ...diskJobs,
    ...patchJobs,
    ...signingJobs,
  ],
  jobFiles,
);
