// The job that extracts a run of neighbouring small entries straight from the archive's file. It reads their bytes,
// checks their local headers and works out their modes and times, so that the calling thread does none of that.

import { Header } from '../../engine/format/headers.js';
import { parseTimes } from '../../engine/format/times.js';
import type { FileRegion, Job } from '../../engine/pool/job.js';
import { plainDataStart } from '../../engine/read/agreement.js';
import { decodeName } from '../../engine/read/header-text.js';
import { decodeInPieces } from '../batch.js';
import { modeOfHeader } from './modes.js';
import { SmallFileWriter } from './small-files.js';

export interface Run {
  /** Holds the local header and the data of every entry. */
  region: FileRegion;
  /** The central headers, one after another. */
  bytes: Uint8Array;
  /** Below `root`, with a NUL between them, which is quicker to send than a list. An entry without one is only checked. */
  paths: string;
  root: string;
  /** For each entry, where in the region it starts and where it must end. */
  bounds: Uint32Array;
}

export interface RunResult {
  /** The size of all that was decoded. */
  size: number;
  /** The places in the run of entries whose local header is out of the ordinary. They are left to the reader. */
  unusual: number[];
}

function nameOf(header: Header): string {
  return decodeName(header, { charset: undefined, legacyText: false }).text;
}

/** Kept between jobs only to spare the system from mapping fresh pages for each. */
let buffer = new Uint8Array(0);

export const extractRun: Job<Run, RunResult> = {
  name: 'extractRun',
  run({ region, bytes: headers, paths: joined, root, bounds }, files) {
    if (buffer.length < region.length) buffer = new Uint8Array(region.length);
    const stored = buffer.subarray(0, region.length);
    files.readRegion(region, stored, nameOf(new Header('central', headers, 0)));
    const paths = joined.split('\0');
    const writer = new SmallFileWriter();
    const result: RunResult = { size: 0, unusual: [] };
    for (let place = 0, next = 0; next < headers.length; place++) {
      const header = new Header('central', headers, next);
      next = header.end;
      const start = plainDataStart(header, stored, bounds[2 * place] as number, bounds[2 * place + 1] as number);
      if (start < 0) {
        result.unusual.push(place);
        continue;
      }
      const name = nameOf(header);
      const path = paths[place] || undefined;
      const file = {
        name,
        method: header.method,
        cipher: undefined,
        size: header.size,
        crc32: header.crc32,
        path: path === undefined ? undefined : `${root}/${path}`,
        mode: modeOfHeader(header, 'file'),
        modified: path === undefined ? 0 : parseTimes(header).modified,
      };
      writer.write(file, (write) => decodeInPieces(file, stored.subarray(start, start + header.compressedSize), write));
      result.size += header.size;
    }
    return result;
  },
};
