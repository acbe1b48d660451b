// The options of every call that takes a URL, and their checks.

import { invalidArgument } from '../engine/base/arguments.js';
import { quote, ZipError } from '../engine/base/errors.js';
import { checkAmount, hasMethod } from '../engine/io/checks.js';

/** How to fetch a URL. */
export interface HttpOptions {
  /** Request headers. After a redirect to another origin, only Accept, Accept-Language and User-Agent are still sent. */
  headers?: Record<string, string> | Iterable<readonly [string, string]>;
  // A method, so that a function that is declared for `redirect: 'manual'` alone is accepted too.
  /** Sends the requests in place of `node:http`. It must honour `redirect`, and see to proxies itself. */
  fetch?(url: string, init: FetchInit): Promise<Response>;
  /** Milliseconds to wait for the next byte before trying again; 0 waits forever. Default: 30,000. */
  idleTimeout?: number;
  /** How often in a row to try again after a failure that may pass. Progress starts the count afresh. Default: 4. */
  retries?: number;
  /** Stops the request and the waits between tries. */
  signal?: AbortSignal;
}

/** What a custom `fetch` is given. */
export interface FetchInit {
  headers: Record<string, string>;
  /** `follow` only in a browser, which lets no script see a redirect. */
  redirect: 'manual' | 'follow';
  /** Set in a browser for ranges, which its cache could piece together from two versions of the file. */
  cache?: 'no-store';
  signal: AbortSignal;
}

/** What the library's own callers may add. */
export interface ClientOptions extends HttpOptions {
  /** For work that nobody watches: a host that is not found counts as no network, and the retries outlast a minute. */
  waitsForNetwork?: boolean;
}

export type HeaderMap = Record<string, string>;

/** Timers overflow past this, and then fire at once. */
const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** The waits before this many retries add up to at least 68 s. */
const RETRIES_FOR_A_MINUTE = 11;

export function retriesOf({
  waitsForNetwork,
  retries = waitsForNetwork ? RETRIES_FOR_A_MINUTE : 4,
}: ClientOptions): number {
  return checkAmount('retries', retries);
}

export function idleTimeoutOf({ idleTimeout = 30_000 }: HttpOptions): number {
  if (typeof idleTimeout !== 'number' || !(idleTimeout >= 0)) {
    throw invalidArgument('idleTimeout', 'a number of milliseconds', idleTimeout);
  }
  return Math.min(idleTimeout || LONGEST_TIMER_MS, LONGEST_TIMER_MS);
}

/** The caller's headers under lower-case names. A bad one is not printed, as it may hold a secret. */
export function headersOf({ headers = {} }: HttpOptions): HeaderMap {
  if (typeof headers !== 'object' || headers === null)
    throw new ZipError('INVALID_ARGUMENT', 'headers must be an object of names and values');
  const pairs = hasMethod(headers, Symbol.iterator) ? (headers as Iterable<[string, string]>) : Object.entries(headers);
  const checked = new Map<string, string>();
  for (const [spelling, given] of pairs) {
    const name = String(spelling).toLowerCase();
    if (!/^[\w!#$%&'*+.^`|~-]+$/.test(name)) {
      throw new ZipError('INVALID_ARGUMENT', 'A header name is empty, or holds a space, a colon or the like');
    }
    if (typeof given !== 'string') throw new ZipError('INVALID_ARGUMENT', `The header ${quote(name)} must be a string`);
    // A token that was read from a file ends in a line break.
    const value = given.trim();
    if (/[^\t\x20-\x7e\x80-\xff]/.test(value)) {
      throw new ZipError('INVALID_ARGUMENT', `The header ${quote(name)} holds a character that HTTP does not allow`);
    }
    if (name === 'range' || name === 'if-range') {
      throw new ZipError('INVALID_ARGUMENT', `The header ${quote(name)} is set by zipflume; leave it out`);
    }
    const earlier = checked.get(name);
    checked.set(name, earlier === undefined ? value : `${earlier}${name === 'cookie' ? ';' : ','} ${value}`);
  }
  return Object.fromEntries(checked);
}
