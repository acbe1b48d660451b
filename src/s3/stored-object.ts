// One object in the store: finding its version, reading a range of exactly that version, and deleting it.
import { Readable } from 'node:stream';
import { ZipError } from '../engine/base/errors.js';
import { hasMethod } from '../engine/io/checks.js';
import { ignore } from '../engine/io/waiting.js';
import { type Address, describe, paramsOf } from './address.js';
import type { Attempt, ReplyTo } from './attempt.js';
import { type Checksums, checksumsIn, verifierOf } from './checksums.js';
import { nameOf, passingFailure, readFailure, statusOf, writeFailure } from './failures.js';
import type { Store } from './store.js';

export interface StoredObject extends Address {
  size: number;
  etag: string;
  /** In milliseconds since 1970. */
  modified: number;
  /** False if a listing has shown that the store keeps no checksum of it that could be verified. */
  mayHaveChecksum?: boolean;
}

/** The bytes of an object from `start` up to `end`. */
export interface ObjectRange {
  object: StoredObject;
  start: number;
  end: number;
}

/**
 * Google's store unpacks an object that is marked as gzip, and then ignores `Range`, unless the request accepts gzip.
 * Not every request says so, because other stores would then pack what is not.
 */
const AS_STORED = { 'accept-encoding': 'gzip' };
const unpackedByStore = new WeakSet<StoredObject>();

/** Not as `ChecksumMode`, with which the older SDKs end the process at a mismatch. The newer ones ask by themselves. */
const WITH_CHECKSUM = { 'x-amz-checksum-mode': 'ENABLED' };
const DAMAGED = 'the reply does not have the checksum that came with it';

function isUnpacked({ headers }: Attempt): boolean {
  const isMarked = headers['x-goog-stored-content-encoding'] === 'gzip' || headers.warning?.startsWith('214');
  return Boolean(isMarked) && headers['content-encoding'] !== 'gzip';
}

export function wholeOf(object: StoredObject): ObjectRange {
  return { object, start: 0, end: object.size };
}

export function isWhole({ object, start, end }: ObjectRange): boolean {
  return end - start === object.size;
}

/** Stores differ in whether they put an ETag in quotes. */
export function bareEtag(etag: string | undefined): string {
  return etag?.replace(/^W\/|"/g, '') ?? '';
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
  const input = { ...store.access, ...paramsOf(address) };
  const head = async (attempt: Attempt): Promise<ReplyTo<'HeadObject'>> => {
    const reply = await attempt.send('HeadObject', input);
    return reply.ContentLength === undefined || isUnpacked(attempt)
      ? attempt.send('HeadObject', input, { unsigned: AS_STORED })
      : reply;
  };
  try {
    const { ContentLength: size, ETag = '', LastModified = 0 } = await store.repeat(address.bucket, head, { signal });
    if (size === undefined) throw new Error('the store does not tell its size');
    return { bucket: address.bucket, key: address.key, size, etag: ETag, modified: Number(LastModified) };
  } catch (error) {
    if (statusOf(error) === 404) return undefined;
    throw error;
  }
}

export async function deleteObject(store: Store, address: Address): Promise<void> {
  await store
    .send('DeleteObject', paramsOf(address))
    .catch((error) => Promise.reject(writeFailure(address, error, 'delete')));
}

/** Costs no request if there is sure to be none, or if the client was told to verify none. */
export async function checksumsToVerify(store: Store, object: StoredObject, signal?: AbortSignal): Promise<Checksums> {
  return object.mayHaveChecksum !== false && (await store.checksReplies()) ? fetchChecksums(store, object, signal) : {};
}

/** The checksums that the store keeps of the whole object. */
async function fetchChecksums(
  store: Store,
  object: StoredObject,
  signal?: AbortSignal,
): Promise<ReplyTo<'HeadObject'>> {
  const input = { ...paramsOf(object), ChecksumMode: 'ENABLED' } as const;
  const reply = await store.send('HeadObject', input, signal).catch((error) => {
    throw statusOf(error) === 404 ? changed(object, 'deleted') : readFailure(object, error);
  });
  checkVersion(reply, object);
  return reply;
}

/** The bytes of a range that is not empty, in the pieces in which they came. */
export async function fetchRange(store: Store, range: ObjectRange, signal?: AbortSignal): Promise<Uint8Array[]> {
  const { object } = range;
  const fetch = new RangeFetch(store, range, signal);
  try {
    await store.repeat(object.bucket, (attempt) => fetch.next(attempt), { signal, progress: () => fetch.position });
    return fetch.pieces;
  } catch (error) {
    if (nameOf(error) === 'NoSuchKey') throw changed(object, 'deleted');
    if (![412, 416].includes(statusOf(error) ?? 0)) throw readFailure(object, error);
    // SeaweedFS says the same of an object that is gone.
    const isThere = await findObject(store, object, signal).then(Boolean, () => true);
    throw changed(object, isThere ? 'replaced' : 'deleted');
  }
}

type ObjectReply = Omit<ReplyTo<'GetObject'>, 'Body'> & { Body: Readable };

/** A client that sends with `fetch` gives a web stream. */
function asNodeStream(body: unknown): Readable {
  return hasMethod(body, 'on') ? (body as Readable) : Readable.from(body as AsyncIterable<Uint8Array>);
}

/** Gathers a range over as many replies as it takes. It keeps no byte that the SDK or the reply's length put in doubt. */
class RangeFetch {
  readonly pieces: Uint8Array[] = [];
  position: number;
  readonly #store: Store;
  readonly #range: ObjectRange;
  readonly #signal: AbortSignal | undefined;

  constructor(store: Store, range: ObjectRange, signal: AbortSignal | undefined) {
    this.position = range.start;
    this.#store = store;
    this.#range = range;
    this.#signal = signal;
  }

  async next(attempt: Attempt): Promise<void> {
    const { object, end } = this.#range;
    const rest = { object, start: this.position, end };
    const asStored = unpackedByStore.has(object);
    const input = {
      ...this.#store.access,
      ...paramsOf(object),
      Range: rangeHeader(rest.start, end),
      IfMatch: object.etag || undefined,
    };
    const verifies = isWhole(rest) && (await this.#store.checksReplies());
    const extra = { signed: verifies ? WITH_CHECKSUM : undefined, unsigned: asStored ? AS_STORED : undefined };
    const reply = await attempt.send('GetObject', input, extra);
    // Its failure is heard only while it is read.
    const body = asNodeStream(reply.Body).on('error', ignore);
    checkVersion(reply, object);
    const { ContentRange } = reply;
    const isAsAsked = ContentRange ? ContentRange === `bytes ${rest.start}-${end - 1}/${object.size}` : isWhole(rest);
    if (isAsAsked && !isUnpacked(attempt) && (await this.#take(attempt, { ...reply, Body: body }, rest, verifies)))
      return;
    if (ContentRange && isAsAsked && !isUnpacked(attempt)) throw passingFailure('the reply has the wrong length');
    if (asStored) throw new Error('the store sent other bytes than the range that was asked for');
    unpackedByStore.add(object);
    attempt.discardReply();
    await this.next(attempt);
  }

  /** False if the reply has another length than the range. */
  async #take(attempt: Attempt, reply: ObjectReply, rest: ObjectRange, verifies: boolean): Promise<boolean> {
    const verifier = verifies ? verifierOf(reply) : undefined;
    const pieces: Uint8Array[] = [];
    const checksums = checksumsIn(reply);
    let lacking = rest.end - rest.start;
    const keep = (): void => {
      for (const piece of pieces) this.pieces.push(piece);
      this.position = rest.end - lacking;
    };
    try {
      await attempt.read(reply.Body, (piece) => {
        pieces.push(piece);
        verifier?.add(piece);
        lacking -= piece.length;
        if (lacking < 0) throw new RangeError();
      });
    } catch (error) {
      if (lacking < 0) return false;
      if (lacking > 0) {
        // The checksum of a reply that broke off was never compared, so that reply cannot be resumed.
        if (reply.ContentRange && checksums.length === 0) keep();
        throw passingFailure('the reply broke off', error);
      }
      if (!(await this.#belongToWhole(checksums, rest))) throw passingFailure(DAMAGED, error);
    }
    if (lacking > 0) return false;
    if (verifier?.matches() === false) throw passingFailure(DAMAGED);
    keep();
    return true;
  }

  /** Some stores send the checksum of the whole object with a part of it, which then can never match. */
  async #belongToWhole(checksums: string[], rest: ObjectRange): Promise<boolean> {
    if (checksums.length === 0 || isWhole(rest)) return false;
    const ofWhole = checksumsIn(await fetchChecksums(this.#store, rest.object, this.#signal));
    return checksums.every((checksum) => ofWhole.includes(checksum));
  }
}

/** Not every store or proxy honours `If-Match`. */
function checkVersion({ ETag }: { ETag?: string | undefined }, object: StoredObject): void {
  if (ETag && object.etag && bareEtag(ETag) !== bareEtag(object.etag)) throw changed(object, 'replaced');
}

export function changed(object: Address, how: 'replaced' | 'deleted'): ZipError {
  const advice = 'Try again when nothing writes to it.';
  return new ZipError('SOURCE_CHANGED', `${describe(object)} was ${how} while it was in use. ${advice}`);
}
