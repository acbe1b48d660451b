// What passes between the pool and a worker.

import { asZipError, withRemedy, ZipError, type ZipErrorCode } from '../base/errors.js';
import { type Explanation, explanationOf } from '../base/remedies.js';
import type { AnyJob, JobFiles } from './job.js';

export interface Request {
  job: string;
  input: object;
}

/** Cloning an error drops its own properties, so they travel as plain data. */
interface Failure extends Explanation {
  code: ZipErrorCode;
  entry: string | undefined;
  cause: { message: string } | undefined;
}

/** A worker first says that it is ready, then answers requests in order. */
export type Reply = 'ready' | { result: object } | { failure: Failure };

export function runJob(job: AnyJob, input: object, files: JobFiles): object {
  try {
    return job.run(input as never, files);
  } catch (error) {
    throw asZipError(error, 'WORKER_FAILED', `The job ${job.name} failed`);
  }
}

export function describeFailure(error: ZipError): Failure {
  const { code, entry, cause } = error;
  return {
    ...explanationOf(error),
    code,
    entry,
    cause: cause instanceof Error ? { ...cause, message: cause.message } : undefined,
  };
}

export function reviveFailure({ code, facts, remedy, entry, cause }: Failure): ZipError {
  const details = { entry, cause: cause && Object.assign(new Error(cause.message), cause) };
  return withRemedy(new ZipError(code, facts, details), remedy);
}
