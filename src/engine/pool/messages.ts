// What passes between the pool and a worker.
import { asZipError, ZipError, type ZipErrorCode } from '../base/errors.js';
import type { AnyJob, JobFiles } from './job.js';

export interface Request {
  job: string;
  input: object;
}

/** Cloning an error drops its own properties, so they travel as plain data. */
interface Failure {
  code: ZipErrorCode;
  message: string;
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

export function describeFailure({ code, message, entry, cause }: ZipError): Failure {
  return { code, message, entry, cause: cause instanceof Error ? { ...cause, message: cause.message } : undefined };
}

export function reviveFailure({ code, message, entry, cause }: Failure): ZipError {
  return new ZipError(code, message, { entry, cause: cause && Object.assign(new Error(cause.message), cause) });
}
