// The caller's S3 client, with what every request needs around it: the SDK, a signal, and further tries.
import type { S3Client } from '@aws-sdk/client-s3';
import { invalidArgument } from '../engine/base/arguments.js';
import { copyOfValue } from '../engine/base/copy-options.js';
import { throwIfAborted } from '../engine/base/errors.js';
import { hasMethod } from '../engine/io/checks.js';
import { Condition, onAbort, pause } from '../engine/io/waiting.js';
import { Attempt, type ReplyTo, type RequestOf, type S3Operation, type SharedClient } from './attempt.js';
import { mayPass } from './failures.js';
import { withRegionNamed } from './region.js';
import { checkSdkVersion, loadSdk } from './sdk.js';
import type { S3ClientLike, S3ObjectParams } from './types.js';

/** The SDK's own tries are over within a second, and an archive of hours must outlast a longer bad spell. */
const PAUSES_MS = [200, 800, 2000, 5000];

/** The `params` without which a store refuses any request. The SDK leaves out those that a command does not take. */
const ACCESS_PARAMS = [
  'ExpectedBucketOwner',
  'RequestPayer',
  'SSECustomerAlgorithm',
  'SSECustomerKey',
  'SSECustomerKeyMD5',
] as const;

/** What not every store can do. */
export type Ability = 'conditional PutObject' | 'conditional CompleteMultipartUpload' | 'joining';

interface KnownClient {
  connection?: Promise<SharedClient>;
  /** By bucket and ability, as far as requests have shown it. */
  abilities: Map<string, boolean>;
}

const clients = new WeakMap<object, KnownClient>();

export interface RepeatOptions {
  signal?: AbortSignal | undefined;
  /** The signal then only keeps further tries from starting. */
  finishesTry?: boolean;
  /** Gives a number that grows while failed tries still get somewhere. Such tries are not counted. */
  progress?: () => number;
  /** Counts the requests that go out in all tries together. */
  sent?: { requests: number };
}

/** Gives a copy of the option `params`, which the caller can no longer change. */
export function checkParams(params: S3ObjectParams | undefined): S3ObjectParams {
  if (typeof (params ?? {}) !== 'object') throw invalidArgument('params', 'an object', params);
  return copyOfValue({ ...params });
}

export class Store {
  /** To be part of every request. */
  readonly access: Pick<RequestOf<'GetObject'>, (typeof ACCESS_PARAMS)[number]>;
  readonly #client: S3Client;
  readonly #known: KnownClient;
  readonly #onTrial = new Set<Ability>();
  readonly #trialEnded = new Condition();

  constructor(client: S3ClientLike, params: S3ObjectParams = {}) {
    if (!hasMethod(client, 'send')) throw invalidArgument('The client', 'an S3Client of @aws-sdk/client-s3', client);
    this.#client = client as S3Client;
    this.#known = clients.get(client) ?? { abilities: new Map() };
    clients.set(client, this.#known);
    this.access = Object.fromEntries(
      Object.entries(params).filter(([name]) => ACCESS_PARAMS.some((is) => is === name)),
    );
  }

  /** Throws the SDK's error as it is. */
  send<Name extends S3Operation>(
    operation: Name,
    input: RequestOf<Name>,
    signal?: AbortSignal,
  ): Promise<ReplyTo<Name>> {
    return this.repeat(input.Bucket, (attempt) => attempt.send(operation, { ...this.access, ...input }), { signal });
  }

  /** Runs `task` until it succeeds or fails for good. */
  async repeat<Result>(
    bucket: string | undefined,
    task: (attempt: Attempt) => Promise<Result>,
    { signal, finishesTry, progress = () => 0, sent }: RepeatOptions,
  ): Promise<Result> {
    this.#known.connection ??= connect(this.#client);
    const connection = await this.#known.connection;
    for (let failures = 0, furthest = progress(); ; ) {
      throwIfAborted(signal);
      const attempt = new Attempt(connection);
      const unwatch = onAbort(finishesTry ? undefined : signal, (error) => attempt.stop(error));
      try {
        return await task(attempt);
      } catch (error) {
        throwIfAborted(signal);
        if (!mayPass(error)) throw await withRegionNamed(error, connection.client, attempt, bucket);
        if (progress() > furthest) [failures, furthest] = [0, progress()];
        else if (++failures > PAUSES_MS.length) throw error;
      } finally {
        unwatch();
        attempt.end();
        if (sent) sent.requests += attempt.requests;
      }
      if (failures > 0) await pause((PAUSES_MS[failures - 1] as number) * (0.5 + Math.random() / 2), signal);
    }
  }

  /** False if the client was told to ask for no checksums. */
  async checksReplies(): Promise<boolean> {
    return (await this.#client.config?.responseChecksumValidation?.()) !== 'WHEN_REQUIRED';
  }

  /** Undefined until a request of this client has shown it. */
  can(bucket: string, ability: Ability): boolean | undefined {
    return this.#known.abilities.get(`${bucket} ${ability}`);
  }

  learn(bucket: string, ability: Ability, can: boolean): void {
    this.#known.abilities.set(`${bucket} ${ability}`, can);
  }

  /** While an ability is unknown, tasks that need it go one at a time, so that only one is made in vain. */
  async trying<Result>(bucket: string, ability: Ability, task: () => Promise<Result>): Promise<Result> {
    while (this.#onTrial.has(ability)) await this.#trialEnded.changed();
    if (this.can(bucket, ability) !== undefined) return task();
    this.#onTrial.add(ability);
    try {
      return await task();
    } finally {
      this.#onTrial.delete(ability);
      this.#trialEnded.notify();
    }
  }
}

async function connect(client: S3Client): Promise<SharedClient> {
  const sdk = await loadSdk();
  await checkSdkVersion(client);
  return { client, sdk, signsOfLife: 0 };
}
