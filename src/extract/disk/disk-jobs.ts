// The jobs that extract to a disk. Content goes from kernel memory straight to its file. Files are named by path and
// never by descriptor, which not every runtime can pass between threads.

import type * as Crypto from 'node:crypto';
import { closeSync, openSync } from 'node:fs';
import { liesDirectlyIn, parentOf } from '../../engine/base/name-parts.js';
import { ignore } from '../../engine/io/waiting.js';
import type { AnyJob, Job } from '../../engine/pool/job.js';
import { type DecodeStep, runStep, type StepResult } from '../../engine/read/inflater.js';
import { builtin } from '../../platform/node/primitives.js';
import { systemPath } from '../../platform/node/raw-names.js';
import { DIGEST_BYTES, forEachRow, type RowContent, type RowResults, type StoredRows } from '../rows.js';
import { setFolderMode, setTime } from './metadata.js';
import {
  closeFile,
  createFile,
  type DiskFile,
  extractionError,
  forEntry,
  makeFolders,
  writeAt,
  writeWhole,
} from './new-file.js';

/** Where the rows of a job go. */
export interface RowPlaces {
  root: string;
  /** Below the root. A row whose path is empty is only checked. */
  paths: string[];
  modes: number[];
  times: number[];
  hashes: boolean;
}

export const writeRows: Job<StoredRows & RowPlaces, RowResults> = {
  name: 'writeRows',
  run(range, files) {
    const { root, names, paths, modes, times } = range;
    const crypto = range.hashes ? (builtin('node:crypto') as typeof Crypto) : undefined;
    let digests = '';
    let folder = '';
    const folders = new Set<string>();
    const doubtful = forEachRow(range, files, (place, content) => {
      const below = paths[place];
      const path = below && `${root}/${below}`;
      let fd: number | undefined;
      try {
        if (below && !liesDirectlyIn(below, folder)) {
          folder = below.slice(0, below.lastIndexOf('/') + 1);
          if (folders.size < folders.add(folder).size) makeFolders(`${root}/${parentOf(below)}`);
        }
        if (path) fd = createFile(path, modes[place] as number);
        const digest = writeContent(content, fd, crypto);
        if (digest) digests = digests.padEnd(2 * DIGEST_BYTES * place, '0') + digest;
        if (path) setTime(path, times[place] as number, fd);
      } catch (error) {
        throw extractionError(error, names[place] as string);
      } finally {
        if (fd !== undefined) closeFile(fd, names[place] as string);
      }
    });
    return { doubtful, digests: crypto && Buffer.from(digests, 'hex') };
  },
};

/** Without a file, the content is only checked. Returns the SHA-256 in hex, which Node makes quicker than a buffer. */
function writeContent(
  content: RowContent,
  fd: number | undefined,
  crypto: typeof Crypto | undefined,
): string | undefined {
  if (typeof content !== 'function') {
    if (fd !== undefined) writeWhole(fd, content, 0);
    // `hash`, from Node 20.12 on, takes half the time for a small file.
    return crypto && (crypto.hash?.('sha256', content) ?? crypto.createHash('sha256').update(content).digest('hex'));
  }
  const hash = crypto?.createHash('sha256');
  const write = fd === undefined ? ignore : writeAt(fd, 0);
  content((piece) => {
    hash?.update(piece);
    write(piece);
  });
  return hash?.digest('hex');
}

/** The output of a step goes to `position` in a file that is there already. Without a path it is only checked. */
export const writeStep: Job<DecodeStep & { path: string | undefined; position: number }, StepResult> = {
  name: 'writeStep',
  run(step, files) {
    const { path, position, coding } = step;
    if (path === undefined) return runStep(step, files, ignore);
    return forEntry(coding.name, () => {
      const fd = openSync(systemPath(path), 'r+');
      try {
        return runStep(step, files, writeAt(fd, position));
      } finally {
        closeSync(fd);
      }
    });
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
export const finishFolders: Job<{ folders: (DiskFile & { name: string; keepsMode: boolean })[] }, object> = {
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

export const diskJobs: readonly AnyJob[] = [writeRows, writeStep, extractFolders, finishFolders];
