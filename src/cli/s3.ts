// What the command does with s3:// addresses and --redis. It is loaded only when an argument asks for it.

import type { S3Client } from '@aws-sdk/client-s3';
import type { ZipOnQueueOptions } from '../cluster/options.js';
import type { ZipInput } from '../create/input-types.js';
import type { ZipOptions } from '../create/options.js';
import type { ZipResult } from '../create/zip-session.js';
import { ZipError } from '../engine/base/errors.js';
import type { RandomAccessChannel, WritableChannel } from '../engine/io/channel.js';
import type { UnzipOptions, UnzipResult } from '../extract/options.js';
import type { ZipSource } from '../open/archive-source.js';
import { s3Destination } from '../s3/destination.js';
import { s3Objects } from '../s3/objects.js';
import { loadSdk } from '../s3/sdk.js';
import { s3Source } from '../s3/source.js';
import { unzipToS3 } from '../s3/unzip-to-s3.js';
import type { Run } from './run.js';
import { routingHandler } from './s3-connections.js';
import { forgetLastStat } from './terminal.js';

let shared: Promise<S3Client> | undefined;

/** A client that the SDK's own variables and files configure. */
export function clientFromEnvironment(): Promise<S3Client> {
  shared ??= createClient();
  return shared;
}

async function createClient(): Promise<S3Client> {
  const { env } = process;
  // The SDK's notice about its own future releases would be printed by every command.
  env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= 'true';
  forgetLastStat();
  const sdk = await loadSdk();
  const { S3Client } = sdk;
  const { config } = new S3Client();
  const endpoint = await config.serviceConfiguredEndpoint?.();
  const isOtherStore = endpoint !== undefined && !/\.amazonaws\.com(\.cn)?(:\d+)?(\/|$)/.test(endpoint);
  return new S3Client({
    // Other stores rarely care about the region, and AWS names the right one.
    region: await config.region().catch(() => 'us-east-1'),
    followRegionRedirects: true,
    // Few other stores have a host name for each bucket, or know all of the SDK's checksums.
    forcePathStyle: env.ZIPFLUME_S3_PATH_STYLE ? env.ZIPFLUME_S3_PATH_STYLE !== 'false' : isOtherStore,
    ...(isOtherStore && !env.AWS_REQUEST_CHECKSUM_CALCULATION && { requestChecksumCalculation: 'WHEN_REQUIRED' }),
    requestHandler: routingHandler(sdk),
  });
}

export async function objectSource(url: string): Promise<RandomAccessChannel> {
  return s3Source(await clientFromEnvironment(), url);
}

export async function objectDestination(url: string, partSize: number | undefined): Promise<WritableChannel> {
  return s3Destination(await clientFromEnvironment(), url, { partSize });
}

export async function objectInputs(url: string): Promise<ZipInput> {
  return s3Objects(await clientFromEnvironment(), url);
}

export async function unzipToPrefix(source: ZipSource, url: string, options: UnzipOptions): Promise<UnzipResult> {
  return unzipToS3(await clientFromEnvironment(), source, url, options);
}

export interface QueueFlags extends Pick<ZipOnQueueOptions, 'queue' | 'jobSize'> {
  redis: string;
  partSize?: number;
  /** In seconds. */
  workerTimeout?: number;
}

/** `zip --redis`. */
export async function zipWithWorkers(
  inputs: readonly string[],
  archive: string,
  options: ZipOptions & QueueFlags,
  run: Run,
): Promise<ZipResult> {
  const local = [archive, ...inputs].find((argument) => !/^s3:\/\//i.test(argument));
  if (local !== undefined) {
    throw new ZipError('INVALID_ARGUMENT', `Workers reach only the store, so ${local} must be an s3:// address.`);
  }
  const client = await clientFromEnvironment();
  const { zipOnQueue } = await import('../cluster/zip-on-queue.js');
  const result = await zipOnQueue(
    inputs.map((url) => s3Objects(client, url)),
    s3Destination(client, archive, { partSize: options.partSize }),
    {
      ...options,
      workerTimeout: options.workerTimeout === undefined ? undefined : options.workerTimeout * 1000,
      onNoWorker: () => run.tell('Waiting for a worker. Start one with "zipflume worker --redis URL".'),
    },
  );
  if (result.reusedJobs > 0) run.tell(`Carried on from ${result.reusedJobs} of ${result.jobs} jobs`);
  return result;
}
