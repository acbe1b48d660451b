// One try of a request to the store. It ends when the store falls silent, because the SDK may wait forever: it has no
// timeouts by default, and some of its versions never hear that a reply has broken off.
import type { Readable } from 'node:stream';
import type { S3Client } from '@aws-sdk/client-s3';
import { ignore } from '../engine/io/waiting.js';
import type { Sdk } from './sdk.js';

/** The requests that zipflume makes, by the names of the SDK's commands. */
export type S3Operation =
  | `${'Head' | 'Get' | 'Put' | 'Delete'}Object`
  | `${'Create' | 'Complete' | 'Abort'}MultipartUpload`
  | `UploadPart${'' | 'Copy'}`
  | `List${'ObjectsV2' | 'MultipartUploads' | 'Parts'}`
  | 'HeadBucket';

type Command<Name extends S3Operation> = InstanceType<Sdk[`${Name}Command`]>;
export type RequestOf<Name extends S3Operation> = Command<Name>['input'];
export type ReplyTo<Name extends S3Operation> = Awaited<
  ReturnType<ReturnType<Command<Name>['resolveMiddleware']>>
>['output'];

type HeaderValues = Record<string, string | undefined>;

interface ExtraHeaders {
  signed?: HeaderValues | undefined;
  /** For those that a store's front end may rewrite, which would break a signature over them. */
  unsigned?: HeaderValues | undefined;
}

/** A reply as it came, before the SDK has read or wrapped it. */
interface WireReply {
  headers: HeaderValues;
  body?: Partial<Readable>;
}

/** What the attempts of one client share. */
export interface SharedClient {
  client: S3Client;
  sdk: Sdk;
  /** Grows whenever the store sends anything. */
  signsOfLife: number;
}

const SECONDS_WITHIN_REPLY = 30;
const SECONDS_TO_REPLY = 60;
/** The store may copy gigabytes before it answers. */
const SECONDS_TO_COPY = 900;
/** The SDK does not tell how far an upload has come, so it gets the time that a very slow link needs. */
const SLOWEST_BYTES_PER_SECOND = 4096;
/** While others get their replies, a request may only be waiting for a free connection, so its clock runs slower. */
const PACE_WHILE_QUEUED = 0.1;

function secondsToReply(operation: S3Operation, { Body }: { Body?: Uint8Array }): number {
  if (operation === 'UploadPartCopy' || operation === 'CompleteMultipartUpload') return SECONDS_TO_COPY;
  return SECONDS_TO_REPLY + (Body?.length ?? 0) / SLOWEST_BYTES_PER_SECOND;
}

export class Attempt {
  /** How often a request went out. The SDK repeats some by itself. */
  requests = 0;
  /** Those of the last reply. */
  headers: HeaderValues = {};
  readonly #connection: SharedClient;
  /** The SDK adds a listener for each request, and Node warns at the eleventh on one signal. */
  readonly #controller = new AbortController();
  readonly #stopped: Promise<never>;
  readonly #clock: ReturnType<typeof setInterval>;
  #reject: (reason: unknown) => void = ignore;
  #wireBody: Partial<Readable> | undefined;
  #secondsLeft = SECONDS_TO_REPLY;
  #isReading = false;

  /** `end` must follow. */
  constructor(connection: SharedClient) {
    this.#connection = connection;
    this.#stopped = new Promise((_, reject) => {
      this.#reject = reject;
    });
    this.#stopped.catch(ignore);
    let seen = connection.signsOfLife;
    // Counting ticks does not take a pause of this process for one of the store.
    this.#clock = setInterval(() => {
      this.#secondsLeft -= this.#isReading || seen === connection.signsOfLife ? 1 : PACE_WHILE_QUEUED;
      seen = connection.signsOfLife;
      if (this.#secondsLeft < 0) this.stop(Object.assign(new Error('the store is silent'), { code: 'ETIMEDOUT' }));
    }, 1000);
  }

  send<Name extends S3Operation>(
    operation: Name,
    input: RequestOf<Name>,
    extra: ExtraHeaders = {},
  ): Promise<ReplyTo<Name>> {
    const { client, sdk } = this.#connection;
    // All commands have the same shape, which the compiler cannot see through the name.
    const command = new (sdk[`${operation}Command`] as Sdk['HeadObjectCommand'])(input as RequestOf<'HeadObject'>);
    const addHeaders = (request: unknown, headers: HeaderValues | undefined): HeaderValues =>
      Object.assign((request as { headers: HeaderValues }).headers, headers);
    if (extra.signed) {
      command.middlewareStack.add(
        (next) => (args) => {
          addHeaders(args.request, extra.signed);
          return next(args);
        },
        { step: 'build' },
      );
    }
    command.middlewareStack.add(
      (next) => async (args) => {
        this.requests++;
        this.#isReading = false;
        this.#secondsLeft = secondsToReply(operation, input as { Body?: Uint8Array });
        addHeaders(args.request, extra.unsigned);
        const result = await next(args);
        ({ headers: this.headers, body: this.#wireBody } = result.response as WireReply);
        this.#connection.signsOfLife++;
        return result;
      },
      { step: 'deserialize', priority: 'low' },
    );
    const reply = client.send(command, { abortSignal: this.#controller.signal });
    return Promise.race([reply as Promise<ReplyTo<Name>>, this.#stopped]);
  }

  /** Hands on the pieces of the last reply's body. An error may follow the last byte, as that of a checksum does. */
  async read(body: Readable, take: (piece: Uint8Array) => void): Promise<void> {
    this.#isReading = true;
    this.#secondsLeft = SECONDS_WITHIN_REPLY;
    const wire = this.#wireBody;
    if (wire !== body) wire?.on?.('error', (error) => body.destroy(error));
    this.#stopped.catch((reason) => body.destroy(reason));
    try {
      for await (const piece of body as AsyncIterable<Uint8Array>) {
        this.#secondsLeft = SECONDS_WITHIN_REPLY;
        this.#connection.signsOfLife++;
        take(piece);
      }
    } catch (error) {
      // A stream reports its error before what it still holds.
      for (let piece = body.read(); piece !== null; piece = body.read()) take(piece);
      throw error;
    }
  }

  stop(reason: unknown): void {
    this.#reject(reason);
    this.#controller.abort();
  }

  end(): void {
    clearInterval(this.#clock);
    this.discardReply();
  }

  /** Frees the connection of a reply that was not read to its end. */
  discardReply(): void {
    if (!this.#wireBody?.readableEnded) this.#wireBody?.destroy?.();
  }
}
