// The requests that make one object appear, whole or not at all: in one piece, or as a multipart upload.
import { createHash } from 'node:crypto';
import type { CompletedPart } from '@aws-sdk/client-s3';
import { concat, copyOf, NO_BYTES, sameBytes } from '../engine/base/bytes.js';
import { ZipError } from '../engine/base/errors.js';
import { describe, paramsOf } from './address.js';
import type { Attempt, RequestOf } from './attempt.js';
import { nameOf, statusOf, unsupported, writeFailure } from './failures.js';
import { abortLostUploads, abortUpload, type LostRequests } from './open-uploads.js';
import { MOST_PARTS } from './part-sizes.js';
import { type LastRequest, type ObjectTarget, publish } from './publishing.js';
import { bareEtag, fetchRange, isWhole, type ObjectRange, rangeHeader, type StoredObject } from './stored-object.js';

type Params = Omit<RequestOf<'CreateMultipartUpload'>, 'Bucket' | 'Key'> &
  Pick<RequestOf<'PutObject'>, 'IfMatch' | 'IfNoneMatch'>;
type PartName = Pick<RequestOf<'UploadPart'>, 'Bucket' | 'Key' | 'UploadId' | 'PartNumber'>;

/** Enough of an archive's end to hold the CRCs of many entries. */
const ENDING_BYTES = 64 * 1024;

const md5 = (bytes: Uint8Array): string => createHash('md5').update(bytes).digest('hex');

export class NewObject {
  /** Whether the store is known to take parts of any sizes. Set once the upload has begun. */
  takesUnequalParts = false;
  readonly #target: ObjectTarget;
  readonly #params: Params;
  readonly #stop = new AbortController();
  readonly #parts: CompletedPart[] = [];
  readonly #underWay = new Set<Promise<unknown>>();
  #uploadId: Promise<string> | undefined;
  #lostRequests: LostRequests | undefined;
  #size = 0;
  #ending = { index: -1, bytes: NO_BYTES };
  #etag: string | undefined;

  constructor(target: ObjectTarget) {
    this.#target = target;
    this.#params = target.params as Params;
  }

  /** Set once the object has appeared. */
  get etag(): string | undefined {
    return this.#etag;
  }

  get isBegun(): boolean {
    return this.#uploadId !== undefined;
  }

  /** Makes the object appear with one request. */
  put(Body: Uint8Array): Promise<void> {
    return this.#publish({
      operation: 'PutObject',
      input: { ...this.#params, ...paramsOf(this.#target.address), Body },
      // The ETag is no MD5 if the store encrypts with KMS or the caller's key.
      made: async (found) =>
        bareEtag(found.etag) === md5(Body) || (found.size === Body.length && (await this.#endsWith(found, Body))),
    });
  }

  /** Starts the multipart upload if need be, and gives its id. */
  begin(): Promise<string> {
    this.#uploadId ??= this.#create();
    return this.#uploadId;
  }

  /** Parts are counted from 0. */
  sendPart(index: number, Body: Uint8Array): Promise<void> {
    const { ChecksumAlgorithm } = this.#params;
    if (index > this.#ending.index) this.#ending = { index, bytes: copyOf(Body.subarray(-ENDING_BYTES)) };
    return this.#addPart(index, Body.length, (part) =>
      this.#target.store.send('UploadPart', { ...part, ChecksumAlgorithm, Body }, this.#stop.signal),
    );
  }

  /** Has the store fill a part from another object of the same bucket. */
  copyPart(index: number, range: ObjectRange): Promise<void> {
    const { object, start, end } = range;
    const source = {
      CopySource: `${object.bucket}/${object.key.split('/').map(encodeURIComponent).join('/')}`,
      CopySourceIfMatch: object.etag,
      // S3 takes a range only of an object of more than 5 MiB.
      CopySourceRange: isWhole(range) ? undefined : rangeHeader(start, end),
      ExpectedSourceBucketOwner: this.#params.ExpectedBucketOwner,
    };
    return this.#addPart(index, end - start, async (part) => {
      const reply = await this.#target.store.send('UploadPartCopy', { ...part, ...source }, this.#stop.signal);
      // A store that does not know the request takes it for an empty part.
      if (!reply.CopyPartResult?.ETag) throw unsupported('the store did not copy a part');
      return reply.CopyPartResult;
    });
  }

  /** Makes the object appear from its parts, all of which must have arrived. */
  async complete(): Promise<void> {
    const { store, address } = this.#target;
    const { ChecksumType, IfMatch, IfNoneMatch } = this.#params;
    const Parts = this.#parts;
    const upload = { ...store.access, ...paramsOf(address), UploadId: await this.begin() };
    await this.#abortLostUploads(upload.UploadId);
    const hasEnded = (): Promise<boolean> =>
      store.send('ListParts', { ...upload, MaxParts: 1 }, this.#stop.signal).then(
        () => false,
        (error) => statusOf(error) === 404,
      );
    await this.#publish({
      operation: 'CompleteMultipartUpload',
      input: { ...upload, ChecksumType, IfMatch, IfNoneMatch, MultipartUpload: { Parts } },
      made: async (found, error) => {
        const digests = Buffer.from(Parts.map(({ ETag }) => bareEtag(ETag)).join(''), 'hex');
        if (bareEtag(found.etag) === `${md5(digests)}-${Parts.length}`) return true;
        if (found.size !== this.#size || this.#ending.index !== Parts.length - 1) return false;
        return (nameOf(error) === 'NoSuchUpload' || (await hasEnded())) && this.#endsWith(found, this.#ending.bytes);
      },
    });
  }

  /** Leaves nothing in the store, as far as it can still be reached. */
  async abort(reason: unknown): Promise<void> {
    this.#stop.abort(reason);
    await Promise.allSettled(this.#underWay);
    const uploadId = await this.#uploadId?.catch(() => undefined);
    await this.#abortLostUploads(uploadId);
    if (uploadId && this.#etag === undefined) await abortUpload(this.#target.store, this.#target.address, uploadId);
  }

  async #create(): Promise<string> {
    const { store, address } = this.#target;
    const sent = { requests: 0 };
    const from = Date.now();
    const once = async (attempt: Attempt): Promise<string> => {
      const { UploadId = '' } = await attempt.send('CreateMultipartUpload', { ...this.#params, ...paramsOf(address) });
      this.takesUnequalParts = attempt.headers.server === 'AmazonS3';
      return UploadId;
    };
    let answered = 1;
    try {
      // A try is never broken off: without its reply, the upload would be hard to find.
      return await store.repeat(address.bucket, once, { signal: this.#stop.signal, finishesTry: true, sent });
    } catch (error) {
      if (statusOf(error) === undefined) answered = 0;
      throw writeFailure(address, error);
    } finally {
      const count = sent.requests - answered;
      if (count > 0) this.#lostRequests = { count, from, until: Date.now() };
    }
  }

  /** As late as can be, when another program's upload of the same key will have parts. */
  async #abortLostUploads(ownId: string | undefined): Promise<void> {
    const lost = this.#lostRequests;
    this.#lostRequests = undefined;
    if (lost) await abortLostUploads(this.#target.store, this.#target.address, lost, ownId);
  }

  async #addPart(index: number, size: number, send: (part: PartName) => Promise<CompletedPart>): Promise<void> {
    const { address } = this.#target;
    if (index >= MOST_PARTS) {
      const problem = `${describe(address)} needs more than the ${MOST_PARTS} parts that one upload may have.`;
      throw new ZipError('LIMIT_EXCEEDED', problem);
    }
    const PartNumber = index + 1;
    const reply = await this.#track(send({ ...paramsOf(address), UploadId: await this.begin(), PartNumber }));
    // An upload that names an algorithm is completed only with the checksum of every part.
    const checksum = `Checksum${this.#params.ChecksumAlgorithm}` as keyof CompletedPart;
    this.#parts[index] = { PartNumber, ETag: reply.ETag ?? '', [checksum]: reply[checksum] };
    this.#size += size;
  }

  async #endsWith(object: StoredObject, bytes: Uint8Array): Promise<boolean> {
    const range = { object, start: object.size - bytes.length, end: object.size };
    return (
      bytes.length === 0 || sameBytes(concat(await fetchRange(this.#target.store, range, this.#stop.signal)), bytes)
    );
  }

  #publish<Name extends 'PutObject' | 'CompleteMultipartUpload'>(request: LastRequest<Name>): Promise<void> {
    return this.#track(
      publish(this.#target, request, this.#stop.signal).then((etag) => {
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
