// The lowest step of the HTTP client: one request for a file, through its redirects. Retrying and resuming build on it.

import { httpTransport } from '#platform';
import { invalidArgument } from '../engine/base/arguments.js';
import { throwIfAborted, ZipError } from '../engine/base/errors.js';
import { ignore, onAbort } from '../engine/io/waiting.js';
import { fetchTransport, hasBrowserRules } from '../platform/fetch-transport.js';
import type { RawReply, Transport } from '../platform/types.js';
import { basicAuthorization, describeUrl, httpUrl, tryHttpUrl, withoutUserInfo } from '../platform/urls.js';
import { networkError, statusError } from './failures.js';
import { type ClientOptions, type HeaderMap, headersOf, idleTimeoutOf, retriesOf } from './options.js';
import { mayPass, mayPassLater } from './retry.js';

/** A response whose failures are ZipErrors. It must be read to its end or cancelled. */
export interface Reply extends Omit<RawReply, 'body'> {
  /** The next chunk of the body, or undefined at its end. The idle timeout runs only during this call. */
  read(): Promise<Uint8Array | undefined>;
  cancel(): void;
}

/** A URL, and the caller's headers that may be sent to it. */
interface Target {
  url: URL;
  headers: HeaderMap;
}

const MOST_REDIRECTS = 20;
const REDIRECT_STATUSES = [301, 302, 303, 307, 308];
/** Any other header may be a credential: services invent their own, such as X-Api-Key and PRIVATE-TOKEN. */
const PUBLIC_HEADERS = ['accept', 'accept-language', 'user-agent'];
const DEFAULT_HEADERS = { accept: '*/*', 'accept-encoding': 'identity', 'user-agent': 'zipflume' };
/** What a cache or a proxy may say in place of 200. */
const NON_AUTHORITATIVE = 203;

export function withoutCredentials(headers: HeaderMap): HeaderMap {
  return Object.fromEntries(Object.entries(headers).filter(([name]) => PUBLIC_HEADERS.includes(name)));
}

function targetOf(url: URL, headers: HeaderMap): Target {
  const authorization = basicAuthorization(url);
  return { url: withoutUserInfo(url), headers: authorization ? { authorization, ...headers } : headers };
}

/** A file on a server. It sends single requests: redirects, credentials and the idle timeout are handled here. */
export class Remote {
  /** The URL, quoted and without its secrets. */
  readonly name: string;
  readonly retries: number;
  /**
   * In a browser, any header beyond a plain `Range: bytes=N-M` makes a request to another origin need the server's
   * consent first, which few servers give. A redirect can lead there unseen, so no request has such a header of ours.
   */
  readonly inBrowser: boolean;
  /** Whether the host has answered before, or the caller vouches for it. */
  hostExists: boolean;
  bytesReceived = 0;
  readonly #start: Target;
  readonly #transport: Transport;
  readonly #idleTimeout: number;
  /** Where redirects last led. Going straight there saves round trips, and stays with one mirror. */
  #resolved: Target;

  constructor(url: string | URL, options: ClientOptions) {
    const { fetch } = options;
    if (fetch !== undefined && typeof fetch !== 'function') throw invalidArgument('fetch', 'a function', fetch);
    this.name = describeUrl(url);
    this.retries = retriesOf(options);
    this.hostExists = Boolean(options.waitsForNetwork);
    this.#idleTimeout = idleTimeoutOf(options);
    this.#transport = fetch ? fetchTransport(fetch) : httpTransport;
    this.inBrowser = hasBrowserRules();
    this.#start = this.#resolved = targetOf(httpUrl(url), headersOf(options));
  }

  /** One try. A status other than 200 and those `expected` is an error. */
  async get(headers: HeaderMap, expected: readonly number[], signal: AbortSignal): Promise<Reply> {
    const first = this.#resolved;
    this.#resolved = this.#start;
    const [reply, last] = await this.#follow(first, headers, signal);
    this.hostExists = true;
    if (reply.status === 200 || (expected.includes(reply.status) && !reply.proxy?.refused)) {
      this.#resolved = last;
      return reply;
    }
    reply.cancel();
    const error = statusError(reply, this.name, last.url, last !== this.#start);
    // Hosts refuse an expired link with any status, and the first URL hands out a new one. A retry starts there too.
    if (first === this.#start || mayPassLater(reply.status)) throw error;
    this.#resolved = this.#start;
    return this.get(headers, expected, signal);
  }

  /** An error for an answer that breaks the protocol. `problem` continues "the server …". */
  misbehaved(problem: string): ZipError {
    return new ZipError('HTTP_ERROR', `Cannot download ${this.name}: the server ${problem}`);
  }

  async #follow(first: Target, headers: HeaderMap, signal: AbortSignal): Promise<[Reply, Target]> {
    const defaults = this.inBrowser ? {} : DEFAULT_HEADERS;
    let target = first;
    for (let count = 0; count <= MOST_REDIRECTS; count++) {
      const reply = await this.#send(target.url, { ...defaults, ...target.headers, ...headers }, signal);
      const location =
        REDIRECT_STATUSES.includes(reply.status) && !reply.proxy?.refused ? reply.header('location') : undefined;
      if (location === undefined) return [reply, target];
      reply.cancel();
      target = this.#redirect(target, location);
    }
    throw this.misbehaved(`redirected more than ${MOST_REDIRECTS} times`);
  }

  #redirect(from: Target, location: string): Target {
    // Headers arrive as Latin-1, but servers put raw UTF-8 in Location.
    const escaped = location.replace(/[\x80-\xff]/g, (byte) => `%${byte.charCodeAt(0).toString(16).toUpperCase()}`);
    const url = tryHttpUrl(escaped, from.url);
    if (!url) throw this.misbehaved('redirected to something other than an http or https URL');
    if (from.url.protocol === 'https:' && url.protocol === 'http:') {
      throw this.misbehaved('redirected from https to unencrypted http. To accept that, pass the http URL itself');
    }
    if (url.origin === from.url.origin) return targetOf(url, from.headers);
    return targetOf(url, withoutCredentials(from.headers));
  }

  async #send(url: URL, headers: HeaderMap, signal: AbortSignal): Promise<Reply> {
    throwIfAborted(signal);
    const request = new AbortController();
    let interrupt: (error: unknown) => void = ignore;
    const stop = (error?: ZipError): void => {
      stopListening();
      interrupt(error);
      request.abort(error);
    };
    const stopListening = onAbort(signal, stop);
    // Settles on its own account, because a custom fetch or a proxy's tunnel may not heed the signal.
    const unlessIdle = <T>(step: Promise<T>): Promise<T> => {
      const timer = setTimeout(() => stop(this.#timeoutError()), this.#idleTimeout);
      return new Promise<T>((resolve, reject) => {
        interrupt = reject;
        step.then(resolve, reject);
      })
        .finally(() => clearTimeout(timer))
        .catch((error) => {
          stop();
          throw networkError(error, this);
        });
    };
    const { body, ...head } = await unlessIdle(this.#transport(url, headers, request.signal));
    return {
      ...head,
      status: head.status === NON_AUTHORITATIVE ? 200 : head.status,
      read: async () => {
        const { done, value } = await unlessIdle(body.next());
        if (!done) this.bytesReceived += value.length;
        else stopListening();
        return value;
      },
      cancel: () => stop(),
    };
  }

  #timeoutError(): ZipError {
    const problem = `nothing arrived for ${this.#idleTimeout} ms. Check the connection, or raise idleTimeout`;
    return mayPass(new ZipError('TIMEOUT', `Cannot download ${this.name}: ${problem}`));
  }
}
