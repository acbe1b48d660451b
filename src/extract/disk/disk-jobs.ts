// The jobs that extract to a disk. Content goes from kernel memory straight to its file. Files are named by path and
// never by descriptor, which not every runtime can pass between threads.

import { ignore } from '../../engine/io/waiting.js';
import type { AnyJob, FileRegion, Job } from '../../engine/pool/job.js';
import { type DecoderInput, type DecoderResult, inputOf, runDecoder } from '../../engine/read/decode-loop.js';
import type { InflateStep } from '../../engine/read/inflater.js';
import { writeAllSync } from '../../platform/node/file-writes.js';
import { type Batch, type ContentSoFar, type Digests, decodeEach, measured } from '../batch.js';
import type { NewFile } from '../target.js';
import { createFile, finishFile, folderOf, forEntry, isOnDisk, makeFolders, writePart } from './new-file.js';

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

interface FileStep extends Omit<InflateStep, 'bytes'> {
  file: NewFile;
  soFar: ContentSoFar;
}

type Written = DecoderResult & { soFar: ContentSoFar };

function decodeToFile({ coding, file, state, soFar: before, maxOutput }: FileStep, input: DecoderInput): Written {
  const soFar = { ...before };
  const isFirst = state === undefined && before.size === 0;
  const result = writePart(file, isFirst, (write) =>
    runDecoder(coding, state, input, maxOutput, measured(coding, soFar, write)),
  );
  return { ...result, soFar };
}

export interface RegionStep extends FileStep {
  /** What is left of the entry's data. */
  region: FileRegion;
}

/** One step of a large entry, from file to file. */
export const extractRegion: Job<RegionStep, Written> = {
  name: 'extractRegion',
  run(step, files) {
    const { region, coding } = step;
    return decodeToFile(step, {
      length: region.length,
      load: (offset, length, target) =>
        files.readRegion({ ...region, position: region.position + offset, length }, target, coding.name),
    });
  },
};

/** One step of a large entry, from memory to file. */
export const extractPiece: Job<FileStep & InflateStep, Written> = {
  name: 'extractPiece',
  run: (step) => decodeToFile(step, inputOf(step.bytes)),
};

/** What a worker serves, besides `extractionJobs`, where there is a disk. */
export const diskJobs: readonly AnyJob[] = [extractBatch, extractRegion, extractPiece];
