// The jobs that extract to a disk. Content goes from kernel memory straight to its file. Files are named by path and
// never by descriptor, which not every runtime can pass between threads.

import type { AnyJob, Job } from '../../engine/pool/job.js';
import { type Batch, type Digests, decodeEach } from '../batch.js';
import { setFolderMode, setTime } from './metadata.js';
import { type DiskFile, forEntry, makeFolders } from './new-file.js';
import { extractRun } from './run-job.js';
import { SmallFileWriter } from './small-files.js';
import { extractStep, writeStep } from './step-jobs.js';

export const extractBatch: Job<Batch, Digests> = {
  name: 'extractBatch',
  run(batch) {
    const writer = new SmallFileWriter();
    return decodeEach(batch, (file, decode) => writer.write(file, decode));
  },
};

/** Makes the folders that the archive lists, of which only the empty ones are still missing. */
export const extractFolders: Job<{ folders: { name: string; path: string }[] }, object> = {
  name: 'extractFolders',
  run({ folders }) {
    for (const { name, path } of folders) forEntry(name, () => makeFolders(path));
    return {};
  },
};

/** Gives folders their times and, where they are not the default, their modes. */
export const finishFolders: Job<{ folders: (DiskFile & { keepsMode: boolean })[] }, object> = {
  name: 'finishFolders',
  run({ folders }) {
    for (const { name, path, mode, modified, keepsMode } of folders) {
      forEntry(name, () => {
        setTime(path, modified);
        if (!keepsMode) setFolderMode(path, mode);
      });
    }
    return {};
  },
};

/** What a worker serves, besides `extractionJobs`, where there is a disk. */
export const diskJobs: readonly AnyJob[] = [
  extractBatch,
  extractRun,
  extractFolders,
  finishFolders,
  extractStep,
  writeStep,
];
