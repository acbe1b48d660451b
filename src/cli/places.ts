// Turns an argument that names a place into what the library takes: a path, a URL, a standard stream or an object.
import { statSync } from 'node:fs';
import type { ZipDestination } from '../create/destination.js';
import type { ZipInput } from '../create/input-types.js';
import { ZipError } from '../engine/base/errors.js';
import type { ZipSource } from '../open/archive-source.js';
import { tryOr } from '../platform/node/failures.js';
import { openLane } from '../platform/threads.js';
import type { Run } from './run.js';
import { isTerminal } from './terminal.js';

export function isS3(argument: string): boolean {
  return /^s3:\/\//i.test(argument);
}

export async function sourceOf(argument: string): Promise<ZipSource> {
  if (isS3(argument)) return (await import('./s3.js')).objectSource(argument);
  return argument === '-' ? process.stdin : argument;
}

/** Lets workers start while the command is still loading, if reading all of this source will need them. */
export function expectWhole(argument: string, { threads }: { threads?: number }): void {
  const stats = tryOr(() => statSync(argument), undefined);
  if (stats?.isFile()) openLane({ threads }).expect(stats.size);
}

export async function inputOf(argument: string): Promise<ZipInput> {
  return isS3(argument) ? (await import('./s3.js')).objectInputs(argument) : argument;
}

export async function destinationOf(argument: string, run: Run, partSize?: number): Promise<ZipDestination> {
  if (isS3(argument)) return (await import('./s3.js')).objectDestination(argument, partSize);
  if (partSize !== undefined) {
    throw new ZipError(
      'INVALID_ARGUMENT',
      '--part-size needs an s3:// address. To cut a file into parts, use --split.',
    );
  }
  if (argument !== '-') return argument;
  run.outputIsData = true;
  if (isTerminal(1))
    throw new ZipError('INVALID_ARGUMENT', 'An archive is not written to a terminal. Redirect standard output.');
  return process.stdout;
}
