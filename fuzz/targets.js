// Each target has `generate(seeds, random)`, which makes a case of plain data, and `check(case, scratch)`, which throws
// on a fault and gives the code of a refusal. `prepare(folder)`, where there is one, makes the seeds.
import { workOnCallingThread } from '#internal/platform/threads.js';
import * as archive from './targets/archive.js';
import * as decoder from './targets/decoder.js';
import * as deflate from './targets/deflate.js';
import * as inflate from './targets/inflate.js';
import * as manifest from './targets/manifest.js';
import * as signedPackage from './targets/package.js';
import * as patch from './targets/patch.js';
import * as policy from './targets/policy.js';
import * as salvage from './targets/salvage.js';
import * as signature from './targets/signature.js';
import * as sozip from './targets/sozip.js';
import * as wrapped from './targets/wrapped.js';

// With `threads: 1` this keeps all work on the thread whose file system calls are watched.
workOnCallingThread();

export const TARGETS = {
  archive,
  decoder,
  deflate,
  inflate,
  manifest,
  package: signedPackage,
  patch,
  policy,
  salvage,
  signature,
  sozip,
  wrapped,
};
