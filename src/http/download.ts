// Downloads a whole file as one series of chunks, however many requests that takes.

import { decodeContent } from '#platform';
import { concat } from '../engine/base/bytes.js';
import { asZipError, quote, ZipError } from '../engine/base/errors.js';
import { describeUrl, httpUrl } from '../platform/urls.js';
import { Operation } from './operation.js';
import { type ClientOptions, type HttpOptions, headersOf } from './options.js';
import { Remote, type Reply, withoutCredentials } from './remote.js';
import { ResumingRead } from './resume.js';
import { Retries, restartOnChange } from './retry.js';
import { versionOf } from './version.js';

export { restartOnChange };

/** A download that has begun. Read `chunks` to the end, leave the loop over them, or cancel it. */
export interface Download {
  /** The length of the content, if the server states it. */
  totalBytes: number | undefined;
  /** The content, resumed after breaks, in chunks the caller may keep. `restartOnChange` knows when to start again. */
  chunks: AsyncIterable<Uint8Array>;
  cancel(): void;
}

/** Resolves once the server has agreed to send the file. */
export async function download(url: string | URL, options: ClientOptions = {}): Promise<Download> {
  const remote = new Remote(url, options);
  const operation = new Operation(options.signal);
  try {
    return await continueDownload(remote, await requestWhole(remote, operation.signal), operation);
  } catch (error) {
    operation.cancel(error);
    throw error;
  }
}

export function requestWhole(remote: Remote, signal: AbortSignal): Promise<Reply> {
  return new Retries(remote.retries, signal).run(() => remote.get({}, [], signal));
}

/** Makes a download of a response with status 200. */
export async function continueDownload(remote: Remote, reply: Reply, operation: Operation): Promise<Download> {
  const { signal } = operation;
  const version = versionOf(reply);
  const wanted = { version, start: 0, end: undefined, reply, needsProof: true };
  let chunks: AsyncIterable<Uint8Array> = new ResumingRead(remote, wanted, signal);
  if (version.encoding && !reply.decoded) {
    chunks = decoded(chunks, version.encoding, remote, signal);
  }
  return {
    totalBytes: version.encoding ? undefined : version.size,
    chunks: operation.deliver(chunks),
    cancel: () => operation.cancel(),
  };
}

async function* decoded(
  chunks: AsyncIterable<Uint8Array>,
  encoding: string,
  remote: Remote,
  signal: AbortSignal,
): AsyncGenerator<Uint8Array> {
  const content = await decodeContent(chunks, encoding, signal);
  if (!content) throw remote.misbehaved(`used the Content-Encoding ${quote(encoding)}; gzip, deflate and br are read`);
  try {
    yield* content;
  } catch (error) {
    throw asZipError(error, 'CORRUPT_DATA', `The ${quote(encoding)} encoding of ${remote.name} is damaged`);
  }
}

/** A small file, such as a signature, whole. More than `limit` bytes is `LIMIT_EXCEEDED`. */
export function downloadBytes(url: string | URL, limit: number, options: ClientOptions = {}): Promise<Uint8Array> {
  return restartOnChange(async () => {
    const { totalBytes = 0, chunks, cancel } = await download(url, options);
    const check = (length: number): void => {
      if (length <= limit) return;
      cancel();
      const problem = `Expected at most ${limit} bytes at ${describeUrl(url)}, found more. Check the URL`;
      throw new ZipError('LIMIT_EXCEEDED', problem);
    };
    check(totalBytes);
    const parts: Uint8Array[] = [];
    let length = 0;
    for await (const chunk of chunks) {
      length += chunk.length;
      check(length);
      parts.push(chunk);
    }
    return concat(parts);
  }, options);
}

/** A small file that goes with the one at `main`. On another origin it gets no credentials, as after a redirect. */
export function downloadCompanion(
  url: string | URL,
  main: string | URL | undefined,
  limit: number,
  options: HttpOptions,
): Promise<Uint8Array> {
  const foreign = main !== undefined && httpUrl(url).origin !== httpUrl(main).origin;
  return downloadBytes(url, limit, foreign ? { ...options, headers: withoutCredentials(headersOf(options)) } : options);
}
