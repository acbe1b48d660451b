// The jobs that extract to a disk. Content goes from kernel memory straight to its file. Files are named by path and
// never by descriptor, which not every runtime can pass between threads.

import type * as Crypto from 'node:crypto';
import { closeSync, openSync } from 'node:fs';
import { ignore } from '../../engine/io/waiting.js';
import type { AnyJob, Job } from '../../engine/pool/job.js';
import { decodeAll, type WritePiece } from '../../engine/read/decode-loop.js';
import type { EntryCoding } from '../../engine/read/entry-coding.js';
import { type DecodeStep, runStep, type StepResult } from '../../engine/read/inflater.js';
import { builtin } from '../../platform/node/primitives.js';
import { systemPath } from '../../platform/node/raw-names.js';
import { DIGEST_BYTES, forEachRow, type RowResults, type StoredRows } from '../rows.js';
import { setFolderMode, setTime } from './metadata.js';
import { createFile, type DiskFile, extractionError, forEntry, makeFolders, writeAt } from './new-file.js';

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
    const { root, paths, modes, times, password } = range;
    const crypto = range.hashes ? (builtin('node:crypto') as typeof Crypto) : undefined;
    const digests = crypto && Buffer.alloc(DIGEST_BYTES * paths.length);
    const folders = new Set<string>();
    const decode = (place: number, coding: EntryCoding, packed: Uint8Array, write: WritePiece): void => {
      if (!crypto) decodeAll(coding, packed, password, write);
      else digests?.write(decodeAndHash(crypto, coding, packed, password, write), DIGEST_BYTES * place, 'hex');
    };
    const doubtful = forEachRow(range, files, (place, coding, packed) => {
      if (!paths[place]) return decode(place, coding, packed, ignore);
      const path = `${root}/${paths[place]}`;
      try {
        const folder = path.slice(0, path.lastIndexOf('/'));
        if (folders.size < folders.add(folder).size) makeFolders(folder);
        const fd = createFile(path, modes[place] as number);
        try {
          decode(place, coding, packed, writeAt(fd, 0));
          setTime(path, times[place] as number, fd);
        } finally {
          closeSync(fd);
        }
      } catch (error) {
        throw extractionError(error, coding.name);
      }
    });
    return { doubtful, digests };
  },
};

/** Returns the SHA-256 in hex, which Node makes quicker than a buffer. */
function decodeAndHash(
  { hash: hashAtOnce, createHash }: typeof Crypto,
  coding: EntryCoding,
  packed: Uint8Array,
  password: Uint8Array | undefined,
  write: WritePiece,
): string {
  let hex: string | undefined;
  let hash: Crypto.Hash | undefined;
  decodeAll(coding, packed, password, (piece) => {
    // `hash`, from Node 20.12 on, takes half the time for a small file.
    if (hashAtOnce && piece.length === coding.size) hex = hashAtOnce('sha256', piece);
    else hash = (hash ?? createHash('sha256')).update(piece);
    write(piece);
  });
  return hex ?? (hash ?? createHash('sha256')).digest('hex');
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
