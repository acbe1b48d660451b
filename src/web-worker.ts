// The entry point of a Web Worker. The build bundles it into two strings, one of them with the ciphers.
import type { Request } from './engine/pool/messages.js';
import { inflateStep } from './engine/read/inflater.js';
import { inspectChunk, packChunk } from './engine/write/pack-jobs.js';
import { packRows } from './engine/write/rows-job.js';
import { decodeRows } from './extract/rows.js';
import { startServing } from './platform/serve-jobs.js';
import * as ciphers from './platform/web/ciphers.js';
import { noJobFiles } from './platform/web/no-files.js';
import { adoptCiphers } from './platform/web/primitives.js';

declare const WITH_CIPHERS: boolean;
declare const self: {
  onmessage: (event: { data: object }) => void;
  postMessage(message: unknown, moved: ArrayBuffer[]): void;
};

const JOBS = [packRows, packChunk, inspectChunk, inflateStep, decodeRows];

if (WITH_CIPHERS) adoptCiphers(ciphers);

// The first message is the compiled kernel.
self.onmessage = ({ data: kernel }) => {
  const answer = startServing(kernel, JOBS, noJobFiles, (reply, moved) => self.postMessage(reply, moved));
  self.onmessage = ({ data }) => answer(data as Request);
};
