// What the coordinator and the workers tell each other through Redis: names and numbers, and never content.
import { ZipError, type ZipErrorCode } from '../engine/base/errors.js';
import type { Address } from '../s3/address.js';
import type { NamedObject } from '../s3/object-entries.js';
import type { StoredObject } from '../s3/stored-object.js';
import type { S3ObjectParams } from '../s3/types.js';
import type { PlannedJob } from './plan.js';

/** The DOS time depends on the time zone, so the coordinator works it out for all. */
export interface DatedObject extends NamedObject {
  dosTime: number;
}

/** What all jobs of one archive have in common. */
export interface SharedOrder {
  /** The coordinator's release. Another might compress to other bytes. */
  version: string;
  archive: Address;
  /** From `encodeOptions`. */
  options: string;
  sourceDateEpoch: string | undefined;
  /** How the store is to encrypt the pieces, and what it wants to hear with every request for them. */
  params: S3ObjectParams;
}

export interface JobOrder extends SharedOrder, PlannedJob<DatedObject> {
  /** Tells this attempt at the archive from earlier ones. */
  run: string;
  index: number;
  /** Where the piece will stand in the archive, once that is known. */
  offset?: number;
}

/** How the content of one entry, or one range of it, was packed. */
export type Packed = [method: number, crc32: number, compressedSize: number, totalsLast: boolean];

export interface JobResult {
  piece: StoredObject;
  /** Where the worker took the piece to stand. */
  offset: number;
  /** One for each of the job's objects. */
  packed: Packed[];
  /** With the last range of an object: the CRC that the store keeps of all of it, if any. */
  storedCrc32?: number | undefined;
}

/** BullMQ keeps only the message of a failure, so the code and entry travel inside it. */
export function encodeFailure({ code, message, entry }: ZipError): string {
  return JSON.stringify({ code, message, entry });
}

export function decodeFailure(reason: string): ZipError {
  if (!reason.startsWith('{"code":')) return new ZipError('WORKER_FAILED', `A job failed on every try: ${reason}.`);
  const { code, message, entry } = JSON.parse(reason) as { code: ZipErrorCode; message: string; entry?: string };
  return new ZipError(code, message, { entry });
}
