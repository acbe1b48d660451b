// Words the failure of a request: who refused it and why, without the secrets of its URL. retry.ts acts on the result.

import { printable, systemCode, ZipError } from '../engine/base/errors.js';
import type { RawReply } from '../platform/types.js';
import { mayPass, mayPassLater } from './retry.js';

const LONGEST_RETRY_AFTER_MS = 120_000;
/** GitHub's own status for a release link whose token has expired. */
const TOKEN_EXPIRED = 618;
/** A browser tells no script why a request failed. */
const CORS_ADVICE = '. If the server is on another origin, check that it allows this one by CORS';
/** An untrusted certificate or a port that does not speak TLS will be the same next time. */
const LASTING_CODES = /^EPROTO$|CERT|^UNABLE_TO_|^ERR_SSL_WRONG_VERSION/;

interface Circumstances {
  /** The URL as it may be printed. */
  name: string;
  inBrowser: boolean;
  /** Without a network, macOS and Windows say that no host exists. Otherwise that is a mistyped name, which lasts. */
  hostExists: boolean;
}

/** Wraps a failure of the transport. */
export function networkError(error: unknown, { name, inBrowser, hostExists }: Circumstances): ZipError {
  if (error instanceof ZipError) return error;
  // fetch says only "fetch failed", and keeps the reason as its cause.
  const reason = (error as Error | undefined)?.cause ?? error;
  const code = systemCode(reason) ?? '';
  const said = code === 'ECONNRESET' ? 'the connection was lost' : (reason as Error)?.message || code || String(reason);
  // Some fetch libraries repeat the whole URL, so neither their words nor their error can be passed on as they are.
  const withoutUrls = (text: string): string => text.replace(/https?:\/\/\S+/g, 'the URL');
  const discreet = [said, String(error)].every((text) => withoutUrls(text) === text);
  const message = `Cannot download ${name}: ${printable(withoutUrls(said))}${inBrowser ? CORS_ADVICE : ''}`;
  const failure = new ZipError('NETWORK_FAILED', message, { cause: discreet ? error : undefined });
  return LASTING_CODES.test(code) || (code === 'ENOTFOUND' && !hostExists) ? failure : mayPass(failure);
}

/** `url` is the one that was asked last, and `redirected` says that it is not the caller's own. */
export function statusError(
  { status, header, proxy }: Omit<RawReply, 'body'>,
  name: string,
  url: URL,
  redirected: boolean,
): ZipError {
  const server = proxy ? `the server, or the proxy ${proxy.host},` : 'the server';
  const who = proxy?.refused ? `the proxy ${proxy.host}` : server;
  const failure = (advice: string): ZipError =>
    new ZipError('HTTP_ERROR', `Cannot download ${name}: ${who} answered with status ${status}${advice}`);
  // Dates are read by the server's clock, since ours may differ.
  const now = Date.parse(header('date') ?? '') || Date.now();
  if (mayPassLater(status)) {
    const waitMs = retryAfterMs(header('retry-after') ?? '', now);
    if (waitMs > LONGEST_RETRY_AFTER_MS) return failure(`. Try again in ${Math.ceil(waitMs / 1000)} s, as it asks`);
    return mayPass(failure('. Try again later'), waitMs);
  }
  if (status === 407) return failure('. Check the user name and password of the proxy');
  if (proxy?.refused) return failure('. Have the proxy allow this host, or list the host in NO_PROXY');
  const expiry = expiryOf(url);
  if (status === TOKEN_EXPIRED || expiry <= now) {
    const expired = expiry <= now ? `expired at ${new Date(expiry).toISOString().replace('.000', '')}` : 'has expired';
    // A cache may have kept an old redirect.
    if (redirected) return mayPass(failure(`. The signed link that it redirects to ${expired}. Try again later`));
    return failure(`. The signed link ${expired}. Get a new one`);
  }
  if (status === 401 || status === 403) return failure('. Check the credentials');
  return failure(status === 404 || status === 410 ? '. Check the URL' : '');
}

/** Retry-After holds seconds or a date. */
function retryAfterMs(value: string, now: number): number {
  return /^\d+$/.test(value) ? Number(value) * 1000 : Math.max(0, Date.parse(value) - now) || 0;
}

/** When a signed link of S3, Google Cloud Storage, CloudFront or Azure ends. NaN for any other URL. */
function expiryOf({ searchParams }: URL): number {
  const text = (name: string): string => searchParams.get(name) ?? '';
  const seconds = (name: string): number => (/^\d{1,11}$/.test(text(name)) ? Number(text(name)) * 1000 : Number.NaN);
  const vendor = ['X-Amz', 'X-Goog'].find((prefix) => searchParams.has(`${prefix}-Date`));
  if (vendor) {
    const signed = text(`${vendor}-Date`).replace(/^(\d{4})(\d\d)(\d\dT\d\d)(\d\d)/, '$1-$2-$3:$4:');
    return Date.parse(signed) + seconds(`${vendor}-Expires`);
  }
  if (searchParams.has('Signature')) return seconds('Expires');
  return searchParams.has('sig') ? Date.parse(text('se')) : Number.NaN;
}
