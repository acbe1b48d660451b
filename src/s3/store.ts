// The caller's S3 client, with what every request needs around it: the SDK's commands, a signal, and further tries.
import { setTimeout as sleep } from 'node:timers/promises';
import type { S3Client } from '@aws-sdk/client-s3';
import { invalidArgument } from '../engine/base/arguments.js';
import { throwIfAborted } from '../engine/base/errors.js';
import { hasMethod } from '../engine/io/checks.js';
import { ignore, onAbort } from '../engine/io/waiting.js';
import { mayPass } from './failures.js';
import { loadSdk, type Sdk } from './sdk.js';
import type { S3ClientLike } from './types.js';

/** One try of a request. `options` is the second argument of `client.send`. */
export type Request<Result> = (client: S3Client, sdk: Sdk, options: { abortSignal: AbortSignal }) => Promise<Result>;

/** The SDK's own tries are over within a second, and an archive of hours must outlast a longer bad spell. */
const PAUSES_MS = [200, 800, 2000, 5000];

export class Store {
  readonly #client: S3Client;

  constructor(client: S3ClientLike) {
    if (!hasMethod(client, 'send')) throw invalidArgument('The client', 'an S3Client of @aws-sdk/client-s3', client);
    this.#client = client as S3Client;
  }

  /**
   * Runs `request` until it succeeds or fails for good, and then throws the SDK's error as it is. `progress` gives a
   * number that grows while failed tries still get somewhere, and such tries are not counted.
   */
  async send<Result>(request: Request<Result>, signal?: AbortSignal, progress = (): number => 0): Promise<Result> {
    const sdk = await loadSdk();
    for (let failures = 0; ; ) {
      throwIfAborted(signal);
      const before = progress();
      // The SDK adds a listener for each request, and Node warns at the eleventh on one signal.
      const controller = new AbortController();
      const unwatch = onAbort(signal, () => controller.abort());
      try {
        return await request(this.#client, sdk, { abortSignal: controller.signal });
      } catch (error) {
        throwIfAborted(signal);
        const pause = PAUSES_MS[failures++];
        if (!mayPass(error)) throw error;
        if (progress() > before) failures = 0;
        else if (pause === undefined) throw error;
        else await sleep(pause * (0.5 + Math.random() / 2), undefined, { signal: controller.signal }).catch(ignore);
      } finally {
        unwatch();
      }
    }
  }
}
