// The connection to Redis, through BullMQ, which is an optional peer dependency and loads on first use.
import type { IRedisClient, Queue, QueueBase, RedisOptions } from 'bullmq';
import { checkText, invalidArgument } from '../engine/base/arguments.js';
import { printable, systemCode, ZipError } from '../engine/base/errors.js';
import { ignore } from '../engine/io/waiting.js';
import { missingPackage, wrongVersion } from '../s3/sdk.js';
import type { JobOrder, JobResult } from './messages.js';

/** Where the coordinator and its workers meet. */
export interface QueueOptions {
  /** The Redis server, as `redis://host:port` or, with TLS, `rediss://user:password@host:port`. */
  redis: string;
  /** The name of the queue, for keeping groups of workers apart. Default: `zipflume`. */
  queue?: string;
}

type BullMq = typeof import('bullmq');

/** Redis answers within milliseconds. A server that has been silent this long counts as gone. */
const SILENCE_MS = 15_000;
const RECONNECT_MS = 500;
const CLOSE_WITHIN_MS = 2000;

async function loadBullMq(): Promise<BullMq> {
  const bullMq = await import('bullmq').catch((error) => Promise.reject(missingPackage('bullmq', 'A queue', error)));
  // BullMQ tells its version only to Redis, in a queue's description. No queue of an unknown version may connect.
  const description = Reflect.get(bullMq.Queue.prototype, 'metaValues', { opts: {} }) as
    | { version?: string }
    | undefined;
  const found = description?.version?.split(':')[1];
  const [major, minor = 0] = found?.split('.').map(Number) ?? [];
  if (major === 6 || (major === 5 && minor >= 77)) return bullMq;
  throw wrongVersion('bullmq', 'A queue', { found: found ?? 'the one installed', wanted: '5.77 to 6', install: '5' });
}

/** Settles like `work`, or with the result of `otherwise` if that takes too long. */
export function within<Result>(milliseconds: number, work: Promise<Result>, otherwise: () => Result): Promise<Result> {
  let timer: ReturnType<typeof setTimeout>;
  const late = new Promise((resolve) => {
    timer = setTimeout(resolve, milliseconds);
  });
  return Promise.race([work, late.then(otherwise)]).finally(() => clearTimeout(timer));
}

export class Redis {
  readonly bullMq: BullMq;
  readonly queue: Queue<JobOrder, JobResult | null>;
  /** The options of a further BullMQ object. */
  readonly settings: { connection: RedisOptions };
  readonly #host: string;
  readonly #opened: QueueBase[] = [];
  readonly #onError: (error: ZipError) => void;
  #wasReached = false;
  #isSilent = false;

  private constructor(bullMq: BullMq, url: string, name: string, onError: (error: ZipError) => void) {
    this.bullMq = bullMq;
    this.#host = new URL(url).host;
    this.#onError = onError;
    // A server that was never there is a mistake to report, and one that went away may come back.
    const retryStrategy = (): number | null => (this.#wasReached ? RECONNECT_MS : null);
    this.settings = { connection: { url, retryStrategy, maxRetriesPerRequest: null } };
    this.queue = this.adopt(new bullMq.Queue(name, this.settings));
  }

  /** `onError` hears of trouble with a connection that was made, and that is being made again. */
  static async connect({ redis, queue = 'zipflume' }: QueueOptions, onError = ignore as (error: ZipError) => void) {
    if (typeof redis !== 'string' || !/^rediss?:\/\/[^/]/.test(redis) || !URL.canParse(redis)) {
      // The value stays out of the message, since it may hold a password.
      throw new ZipError('INVALID_ARGUMENT', 'redis must be a URL such as redis://host:6379.');
    }
    if (!/^[\w{}.-]+$/.test(checkText('queue', queue)))
      throw invalidArgument('queue', 'a name such as "exports"', queue);
    const connection = new Redis(await loadBullMq(), redis, queue, onError);
    try {
      await connection.ask(connection.queue.waitUntilReady());
    } catch (error) {
      await connection.close();
      throw error;
    }
    connection.#wasReached = true;
    return connection;
  }

  /** Listens to the errors of a BullMQ object, and closes it with the rest. */
  adopt<Opened extends QueueBase>(opened: Opened): Opened {
    opened.on('error', (error) => this.#wasReached && this.#onError(this.#failure(error)));
    this.#opened.push(opened);
    return opened;
  }

  /** Sends commands of our own over the queue's connection. */
  run<Answer>(command: (client: IRedisClient) => Promise<Answer>): Promise<Answer> {
    // From version 6 on, the connection belongs to the queue's backend.
    const { backend = this.queue } = this.queue as { backend?: { client: Promise<IRedisClient> } };
    return this.ask(backend.client.then(command));
  }

  /** Waits for an answer, but not forever. */
  async ask<Answer>(answer: Promise<Answer>): Promise<Answer> {
    try {
      answer.then(() => {
        this.#isSilent = false;
      }, ignore);
      // Once it has been silent, the steps of cleaning up need not each wait as long again.
      return await within(this.#isSilent ? CLOSE_WITHIN_MS : SILENCE_MS, answer, () => {
        this.#isSilent = true;
        throw new Error(`it has not answered for ${SILENCE_MS / 1000} seconds`);
      });
    } catch (error) {
      throw this.#failure(error);
    }
  }

  async close(): Promise<void> {
    this.#wasReached = false;
    // A polite close waits for the server, which may be gone.
    const closing = this.#opened.splice(0).map((opened) =>
      within(CLOSE_WITHIN_MS, opened.close(), () => {
        opened.disconnect().catch(ignore);
      }),
    );
    await Promise.allSettled(closing);
  }

  /** Without a cause, because the client's errors quote the command that failed, and that may be the login. */
  #failure(error: unknown): ZipError {
    // Version 6 leaves it to the user to install a client for Redis.
    if (/optional 'ioredis'/.test(String(error))) return missingPackage('ioredis', 'BullMQ 6', error);
    const words = (error as Error).message?.replace(/\.$/, '') || systemCode(error) || 'it failed';
    return new ZipError('NETWORK_FAILED', `Cannot use Redis at ${this.#host}: ${printable(words)}.`);
  }
}
