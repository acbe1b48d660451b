// The options of `zipOnQueue`: which it refuses, and which travel to the workers.
import type { InputOptions } from '../create/input-types.js';
import type { ZipResult } from '../create/zip-session.js';
import { cannotCombine, checkInteger, checkOptions } from '../engine/base/arguments.js';
import type { ArchiveOptions } from '../engine/write/options.js';
import type { WorkOptions } from '../platform/threads.js';
import { SMALLEST_PART } from '../s3/part-sizes.js';
import type { S3ObjectParams } from '../s3/types.js';
import type { QueueOptions } from './redis.js';

/** Options of `zipOnQueue`. */
export interface ZipOnQueueOptions
  extends QueueOptions,
    Omit<ArchiveOptions, 'password' | 'encryption' | 'split' | 'align' | 'sozip'>,
    Pick<InputOptions, 'include' | 'exclude'>,
    Omit<WorkOptions, 'threads'> {
  /** Replaces an object that is already there, once the new one is whole. */
  force?: boolean;
  /** About how many bytes of content make one job, from 5 MiB. Default: a 64th of all, within 32 to 256 MiB. */
  jobSize?: number;
  /** Fails with `TIMEOUT` after this many milliseconds without any worker. Default: 30 seconds. */
  workerTimeout?: number;
  /** Called when jobs begin to wait because no worker is connected. */
  onNoWorker?: () => void;
}

/** What was written, and how the work was shared. */
export interface ZipOnQueueResult extends ZipResult {
  /** How many jobs the archive was divided into. */
  jobs: number;
  /** How many of them an earlier, interrupted call had left finished. */
  reusedJobs: number;
  /** The bytes of the archive that this call uploaded itself. The store copied all others. */
  bytesRelayed: number;
}

const SIGNS_IN_ONE_PLACE = 'a package is ordered and signed by one machine';
const REFUSALS = {
  password: 'it would have to pass through Redis',
  split: 'the archive is one object',
  align: 'a worker does not know where its piece will stand',
  sozip: 'a worker does not know where the chunks of the others start',
  preamble: 'every piece comes from the store',
  update: 'the archive is written anew',
  base: 'the archive is written anew',
  flatten: 'names come from the keys, or from the rename of s3Objects',
  signKey: SIGNS_IN_ONE_PLACE,
  first: SIGNS_IN_ONE_PLACE,
  packageName: SIGNS_IN_ONE_PLACE,
  packageVersion: SIGNS_IN_ONE_PLACE,
};

/** Gives a copy, which the caller can no longer change. */
export function checkQueueOptions(given: ZipOnQueueOptions): ZipOnQueueOptions {
  const options = checkOptions(given);
  for (const [name, why] of Object.entries(REFUSALS)) {
    const value = Reflect.get(options, name) ?? false;
    const asksNothing = value === false || (name === 'align' && value === 1) || (name === 'first' && !value.length);
    if (!asksNothing) throw cannotCombine(name, 'a queue', why);
  }
  checkInteger('jobSize', options.jobSize, SMALLEST_PART, Number.MAX_SAFE_INTEGER);
  checkInteger('workerTimeout', options.workerTimeout, 0);
  return options;
}

/** The destination's `params` that workers need for their pieces. */
const PIECE_PARAMS = /^(ServerSideEncryption|SSEKMS\w+|BucketKeyEnabled|RequestPayer|ExpectedBucketOwner)$/;

export function paramsOfPieces(params: S3ObjectParams): S3ObjectParams {
  if (params.SSECustomerKey !== undefined) throw cannotCombine('SSECustomerKey', 'a queue', REFUSALS.password);
  return Object.fromEntries(Object.entries(params).filter(([name]) => PIECE_PARAMS.test(name)));
}

/** All that shapes an entry. Only what is listed here reaches Redis. */
const SHARED = [
  'method',
  'level',
  'modified',
  'accessed',
  'created',
  'mode',
  'internalAttributes',
  'externalAttributes',
  'extraFields',
  'extras',
  'entryComment',
  'zip64',
  'encoding',
  'utf8Flag',
  'unicodeExtra',
  'utf8Fallback',
  'reproducible',
  'normalizeModes',
] as const satisfies readonly (keyof ArchiveOptions)[];

const DATES = ['modified', 'accessed', 'created'];
const BYTES = ['data', 'local', 'central'];

export function encodeOptions(options: ArchiveOptions): string {
  const shared = Object.fromEntries(SHARED.map((name) => [name, options[name]]));
  return JSON.stringify(shared, function (this: Record<string, Uint8Array | undefined>, name, value) {
    const bytes = BYTES.includes(name) ? this[name] : undefined;
    return bytes ? Buffer.from(bytes).toString('base64') : value;
  });
}

export function decodeOptions(text: string): ArchiveOptions {
  return JSON.parse(text, (name, value) => {
    if (DATES.includes(name)) return new Date(value);
    return BYTES.includes(name) ? Buffer.from(value, 'base64') : value;
  });
}
