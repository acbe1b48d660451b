// The requests that make one object appear, whole or not at all: in one piece, or as a multipart upload.
import { createHash } from 'node:crypto';
import type { CreateMultipartUploadRequest } from '@aws-sdk/client-s3';
import { withRemedy, ZipError } from '../engine/base/errors.js';
import { option, remedy } from '../engine/base/remedies.js';
import { ignore } from '../engine/io/waiting.js';
import { type Address, describe, paramsOf } from './address.js';
import { nameOf, statusOf, wasRepeated, writeFailure } from './failures.js';
import { MOST_PARTS } from './part-sizes.js';
import type { Request, Store } from './store.js';
import { bareEtag, findObject, rangeHeader, type Stretch } from './stored-object.js';
import type { S3ObjectParams } from './types.js';

export interface ObjectTarget {
  store: Store;
  address: Address;
  params: S3ObjectParams;
  /** Whether an object that is already there may go. */
  replace: boolean;
  /** The option that would allow that, for the error. Default: `force`. */
  replaceOption?: string;
}

type Condition = { IfNoneMatch?: '*' };
type Creation = Omit<CreateMultipartUploadRequest, 'Bucket' | 'Key'>;

/** Cleaning up must not hold a failure back for long when the store is what failed. */
const ABORT_WITHIN_MS = 10_000;

const md5 = (bytes: Uint8Array): string => createHash('md5').update(bytes).digest('hex');

export function objectExists({ address, replaceOption = 'force' }: Omit<ObjectTarget, 'params'>): ZipError {
  const error = new ZipError('DESTINATION_EXISTS', `${describe(address)} already exists.`);
  return withRemedy(error, remedy`To replace it, use ${option(replaceOption)}.`);
}

/** Refuses an existing object before any work is done. */
export async function checkVacant(target: ObjectTarget, signal?: AbortSignal): Promise<void> {
  if (target.replace) return;
  const found = await findObject(target.store, target.address, signal).catch((error) => {
    // Whoever may only write cannot look, and relies on the condition of the last request.
    if (statusOf(error) !== 403) throw writeFailure(target.address, error);
  });
  if (found) throw objectExists(target);
}

/** Ends an upload and frees its parts. One that has already ended is no error. */
export async function abortUpload(store: Store, address: Address, UploadId: string): Promise<void> {
  const input = { ...paramsOf(address), UploadId };
  await store
    .send(
      (s3, sdk, how) => s3.send(new sdk.AbortMultipartUploadCommand(input), how),
      AbortSignal.timeout(ABORT_WITHIN_MS),
    )
    .catch((error) => {
      if (statusOf(error) !== 404) throw writeFailure(address, error, 'abort the upload of');
    });
}

export class NewObject {
  readonly #target: ObjectTarget;
  readonly #stop = new AbortController();
  readonly #partEtags: string[] = [];
  readonly #underWay = new Set<Promise<unknown>>();
  #uploadId: Promise<string> | undefined;
  #etag: string | undefined;

  constructor(target: ObjectTarget) {
    this.#target = target;
  }

  /** Set once the object has appeared. */
  get etag(): string | undefined {
    return this.#etag;
  }

  /** Makes the object appear with one request. */
  put(Body: Uint8Array): Promise<void> {
    const { address, params } = this.#target;
    const input = { ...(params as Creation), ...paramsOf(address), Body };
    return this.#publish(
      (condition) => (s3, sdk, how) => s3.send(new sdk.PutObjectCommand({ ...input, ...condition }), how),
      () => md5(Body),
    );
  }

  /** Starts the multipart upload if need be, and gives its id. */
  begin(): Promise<string> {
    const { store, address, params } = this.#target;
    const input = { ...(params as Creation), ...paramsOf(address) };
    // The request itself is never broken off: without its reply, the upload could not be aborted.
    this.#uploadId ??= store
      .send((s3, sdk) => s3.send(new sdk.CreateMultipartUploadCommand(input)), this.#stop.signal)
      .then(
        ({ UploadId = '' }) => UploadId,
        (error) => Promise.reject(writeFailure(address, error)),
      );
    return this.#uploadId;
  }

  /** Parts are counted from 0. */
  sendPart(index: number, Body: Uint8Array): Promise<void> {
    return this.#addPart(
      index,
      (part) => async (s3, sdk, how) => (await s3.send(new sdk.UploadPartCommand({ ...part, Body }), how)).ETag,
    );
  }

  /** Has the store fill a part from another object. */
  copyPart(index: number, { object, start, end }: Stretch): Promise<void> {
    const source = {
      CopySource: `${object.bucket}/${object.key.split('/').map(encodeURIComponent).join('/')}`,
      CopySourceIfMatch: object.etag,
      // S3 takes a range only of an object of more than 5 MiB.
      CopySourceRange: end - start < object.size ? rangeHeader(start, end) : undefined,
    };
    return this.#addPart(index, (part) => async (s3, sdk, how) => {
      return (await s3.send(new sdk.UploadPartCopyCommand({ ...part, ...source }), how)).CopyPartResult?.ETag;
    });
  }

  /** Makes the object appear from its parts, all of which must have arrived. */
  async complete(): Promise<void> {
    const Parts = this.#partEtags.map((ETag, index) => ({ ETag, PartNumber: index + 1 }));
    const input = { ...paramsOf(this.#target.address), UploadId: await this.begin(), MultipartUpload: { Parts } };
    await this.#publish(
      (condition) => (s3, sdk, how) => s3.send(new sdk.CompleteMultipartUploadCommand({ ...input, ...condition }), how),
      () => `${md5(Buffer.from(this.#partEtags.map(bareEtag).join(''), 'hex'))}-${Parts.length}`,
    );
  }

  /** Leaves nothing in the store, as far as it can still be reached. */
  async abort(reason: unknown): Promise<void> {
    this.#stop.abort(reason);
    await Promise.allSettled(this.#underWay);
    const uploadId = await this.#uploadId?.catch(ignore);
    if (uploadId && this.#etag === undefined) await abortUpload(this.#target.store, this.#target.address, uploadId);
  }

  async #addPart(
    index: number,
    request: (part: {
      Bucket: string;
      Key: string;
      UploadId: string;
      PartNumber: number;
    }) => Request<string | undefined>,
  ): Promise<void> {
    const { store, address } = this.#target;
    if (index >= MOST_PARTS) {
      const problem = `${describe(address)} needs more than the ${MOST_PARTS} parts that one upload may have.`;
      throw new ZipError('LIMIT_EXCEEDED', problem);
    }
    const part = { ...paramsOf(address), UploadId: await this.begin(), PartNumber: index + 1 };
    this.#partEtags[index] = (await this.#track(store.send(request(part), this.#stop.signal))) ?? '';
  }

  /** `ownEtag` is the ETag that the object gets, unless the store encrypts it with KMS. */
  #publish(request: (condition: Condition) => Request<{ ETag?: string }>, ownEtag: () => string): Promise<void> {
    const target = this.#target;
    let tries = 0;
    const send = async (condition: Condition): Promise<string> => {
      // Not broken off either, so that an object cannot appear after its failure was reported.
      const once: Request<{ ETag?: string }> = (s3, sdk) => {
        tries++;
        return request(condition)(s3, sdk, { abortSignal: new AbortController().signal });
      };
      try {
        return (await target.store.send(once, this.#stop.signal)).ETag ?? '';
      } catch (error) {
        const status = statusOf(error);
        if (status === 501 && condition.IfNoneMatch) return send({});
        if ((tries > 1 || wasRepeated(error)) && !this.#stop.signal.aborted) {
          // An earlier try may have succeeded, and only its reply been lost.
          const found = await findObject(target.store, target.address, this.#stop.signal).catch(ignore);
          if (found && bareEtag(found.etag) === ownEtag()) return found.etag;
        }
        throw status === 412 || nameOf(error) === 'ConditionalRequestConflict' ? objectExists(target) : error;
      }
    };
    return this.#track(
      send(target.replace ? {} : { IfNoneMatch: '*' }).then((etag) => {
        this.#etag = etag;
      }),
    );
  }

  async #track<Result>(request: Promise<Result>): Promise<Result> {
    this.#underWay.add(request);
    try {
      return await request;
    } catch (error) {
      throw writeFailure(this.#target.address, error);
    } finally {
      this.#underWay.delete(request);
    }
  }
}
