// The jobs of extraction that every runtime's worker serves. Those that write to a disk are in disk/disk-jobs.ts.

import type { AnyJob } from '../engine/pool/job.js';
import { decodeBatch } from './batch.js';
import { decodeStep } from './decode-step.js';

export const extractionJobs: readonly AnyJob[] = [decodeBatch, decodeStep];
