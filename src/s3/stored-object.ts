// One version of one object: finding it, and reading a stretch of exactly that version.
import type { Readable } from 'node:stream';
import type { GetObjectCommandOutput } from '@aws-sdk/client-s3';
import { ZipError } from '../engine/base/errors.js';
import { onAbort } from '../engine/io/waiting.js';
import { type Address, describe, paramsOf } from './address.js';
import { nameOf, readFailure, statusOf } from './failures.js';
import type { Request, Store } from './store.js';

export interface StoredObject extends Address {
  size: number;
  etag: string;
  /** In milliseconds since 1970. */
  modified: number;
}

/** The bytes of an object from `start` up to `end`. */
export interface Stretch {
  object: StoredObject;
  start: number;
  end: number;
}

export function wholeOf(object: StoredObject): Stretch {
  return { object, start: 0, end: object.size };
}

/** Stores differ in whether they put an ETag in quotes. */
export function bareEtag(etag: string | undefined): string {
  return etag?.replaceAll('"', '') ?? '';
}

export function rangeHeader(start: number, end: number): string {
  return `bytes=${start}-${end - 1}`;
}

/** Undefined if there is no such object. Throws the SDK's errors as they are. */
export async function findObject(
  store: Store,
  address: Address,
  signal?: AbortSignal,
): Promise<StoredObject | undefined> {
  try {
    const head = await store.send((s3, sdk, how) => s3.send(new sdk.HeadObjectCommand(paramsOf(address)), how), signal);
    return {
      ...address,
      size: head.ContentLength ?? 0,
      etag: head.ETag ?? '',
      modified: Number(head.LastModified ?? 0),
    };
  } catch (error) {
    if (statusOf(error) === 404) return undefined;
    throw error;
  }
}

/** The bytes of a stretch that is not empty, in the pieces in which they came. A broken reply resumes where it broke. */
export async function fetchStretch(store: Store, stretch: Stretch, signal?: AbortSignal): Promise<Uint8Array[]> {
  const { object, end } = stretch;
  const pieces: Uint8Array[] = [];
  let position = stretch.start;
  const request: Request<void> = async (s3, sdk, how) => {
    const input = { ...paramsOf(object), Range: rangeHeader(position, end), IfMatch: object.etag || undefined };
    const reply = await s3.send(new sdk.GetObjectCommand(input), how);
    const body = reply.Body as Readable;
    const unwatch = onAbort(how.abortSignal, () => body.destroy());
    try {
      checkReply(reply, { object, start: position, end });
      for await (const piece of body as AsyncIterable<Uint8Array>) {
        pieces.push(piece);
        position += piece.length;
      }
    } catch (error) {
      body.destroy();
      if (position !== end) throw error;
    } finally {
      unwatch();
    }
    if (position !== end) throw Object.assign(new Error('the reply has the wrong length'), { code: 'ECONNRESET' });
  };
  try {
    await store.send(request, signal, () => Math.min(position, end));
    return pieces;
  } catch (error) {
    if (nameOf(error) === 'NoSuchKey') throw changed(object, 'deleted');
    throw [412, 416].includes(statusOf(error) ?? 0) ? changed(object, 'replaced') : readFailure(object, error);
  }
}

/** Not every store or proxy honours `If-Match` and `Range`. */
function checkReply({ ETag, ContentRange }: GetObjectCommandOutput, { object, start, end }: Stretch): void {
  if (ETag && object.etag && bareEtag(ETag) !== bareEtag(object.etag)) throw changed(object, 'replaced');
  if (ContentRange ? ContentRange === `bytes ${start}-${end - 1}/${object.size}` : end - start === object.size) return;
  throw new ZipError('SOURCE_UNREADABLE', `Cannot read ${describe(object)}: the store sent another range than asked.`);
}

function changed(object: Address, how: string): ZipError {
  const advice = 'Try again when nothing writes to it.';
  return new ZipError('SOURCE_CHANGED', `${describe(object)} was ${how} while it was in use. ${advice}`);
}
