// The jobs that extract to a disk. Content goes from kernel memory straight to its file. Files are named by path and
// never by descriptor, which not every runtime can pass between threads.

import { ignore } from '../../engine/io/waiting.js';
import type { AnyJob, Job } from '../../engine/pool/job.js';
import { writeAllSync } from '../../platform/node/file-writes.js';
import { type Batch, type Digests, decodeEach } from '../batch.js';
import { createFile, finishFile, folderOf, forEntry, isOnDisk, makeFolders } from './new-file.js';
import { decodeStep, extractStep, writeStep } from './step-jobs.js';

export const extractBatch: Job<Batch, Digests> = {
  name: 'extractBatch',
  run(batch) {
    const made = new Set<string>();
    return decodeEach(batch, (file, decode) => {
      if (!isOnDisk(file)) return decode(ignore);
      forEntry(file.name, () => {
        const folder = folderOf(file);
        if (!made.has(folder)) makeFolders(folder);
        made.add(folder);
        const fd = createFile(file);
        try {
          decode((piece) => writeAllSync(fd, piece));
        } finally {
          finishFile(fd, file);
        }
      });
    });
  },
};

/** What a worker serves, besides `extractionJobs`, where there is a disk. */
export const diskJobs: readonly AnyJob[] = [extractBatch, extractStep, decodeStep, writeStep];
