// `s3Destination`: an object as the place that an archive is written to.
import { PREPARE_SINK, type PreparedSink, type SinkContext } from '../create/storage-hooks.js';
import { checkInteger, checkOptions } from '../engine/base/arguments.js';
import type { WritableChannel } from '../engine/io/channel.js';
import { type Address, parseObject } from './address.js';
import { NewObject } from './new-object.js';
import { LARGEST_BUFFERED_PART, SMALLEST_PART } from './part-sizes.js';
import { checkVacant, type ObjectTarget } from './publishing.js';
import { etagReadBy } from './source.js';
import { checkParams, Store } from './store.js';
import type { S3ClientLike, S3ObjectParams } from './types.js';
import { type Sizing, Upload } from './upload.js';

/** Options of `s3Destination`. */
export interface S3DestinationOptions {
  /** Replaces an object that is already there, once the new one is whole. The call's own `force` does the same. */
  force?: boolean;
  /** The size of the parts, from 5 MiB to 2000 MiB. Default: 5 MiB, or more if the inputs need that. */
  partSize?: number;
  /** What to say of the object, such as its storage class or encryption. */
  params?: S3ObjectParams;
}

export interface DestinationDetails {
  client: S3ClientLike;
  address: Address;
  params: S3ObjectParams;
  force: boolean;
  partSize: number | undefined;
}

const DETAILS: unique symbol = Symbol.for('zipflume.s3Destination');

/** Undefined for anything that `s3Destination` did not make. */
export function destinationDetails(destination: unknown): DestinationDetails | undefined {
  return (destination as Partial<ObjectDestination> | undefined)?.[DETAILS];
}

class ObjectDestination extends Upload implements PreparedSink {
  readonly [DETAILS]: DestinationDetails;
  readonly #target: ObjectTarget;
  readonly #sizing: Sizing;
  #checking: Promise<void> | undefined;

  constructor(details: DestinationDetails) {
    const { client, address, params, force, partSize } = details;
    const target = { store: new Store(client, params), address, params, replace: force };
    const sizing = { partSize };
    super(new NewObject(target), sizing);
    this.#sizing = sizing;
    this[DETAILS] = details;
    this.#target = target;
  }

  [PREPARE_SINK]({ replace, madeFrom, measure }: SinkContext): Promise<void> {
    this.#sizing.measure = measure;
    this.#target.etagRead = etagReadBy(madeFrom?.given ?? [], this.#target.address);
    this.#target.replace ||= replace;
    return this.#check();
  }

  override async write(bytes: Uint8Array): Promise<number> {
    await this.#check();
    return super.write(bytes);
  }

  override async close(): Promise<void> {
    await this.#check();
    return super.close();
  }

  #check(): Promise<void> {
    this.#checking ??= checkVacant(this.#target);
    return this.#checking;
  }
}

/**
 * An object as the destination of one `zip`, `merge` or `ZipWriter`. Parts are uploaded side by side while the archive
 * is written. The object appears whole or not at all, and a failure aborts the upload.
 *
 * @example
 * ```ts
 * import { S3Client } from '@aws-sdk/client-s3';
 * import { zip } from 'zipflume';
 * import { s3Destination } from 'zipflume/s3';
 *
 * await zip('photos', s3Destination(new S3Client(), 's3://bucket/photos.zip'), { force: true });
 * ```
 */
export function s3Destination(client: S3ClientLike, url: string, options: S3DestinationOptions = {}): WritableChannel {
  const { force, partSize, params } = checkOptions(options);
  const address = parseObject('The destination', url);
  return new ObjectDestination({
    client,
    address,
    params: { ContentType: 'application/zip', ...checkParams(params) },
    force: force === true,
    partSize: checkInteger('partSize', partSize, SMALLEST_PART, LARGEST_BUFFERED_PART),
  });
}
