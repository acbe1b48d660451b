// One GET request, sent by Node's own client or by the caller's fetch.
import { systemCode, throwIfAborted } from '../../engine/base/errors.js';
import { type OpenSource, openSource } from '../../engine/io/source.js';
import type { HeaderMap, HttpOptions } from '../../http/options.js';
import { routeTo } from './proxy.js';

export interface RawReply {
  status: number;
  header(name: string): string | undefined;
  body: OpenSource;
  /** Whether the body comes with its Content-Encoding already undone, as it does from fetch. */
  decoded: boolean;
}

/** Follows no redirect. The signal ends the request at any stage. */
export type Transport = (url: URL, headers: HeaderMap, signal: AbortSignal) => Promise<RawReply>;

/**
 * With Node's default of 16 KiB, a socket is read once in each turn of the event loop. While extraction makes the
 * turns long, that is slower than the link, and the server has to wait.
 */
const READ_AHEAD = { highWaterMark: 1024 * 1024 };

export async function nodeTransport(url: URL, headers: HeaderMap, signal: AbortSignal): Promise<RawReply> {
  const [address, options] = await routeTo(url, headers, signal);
  const { get } = address.protocol === 'https:' ? await import('node:https') : await import('node:http');
  throwIfAborted(signal);
  return new Promise((resolve, reject) => {
    let answered = false;
    const request = get(address, { ...options, ...READ_AHEAD, signal }, (response) => {
      answered = true;
      resolve({
        status: response.statusCode ?? 0,
        header: (name) => response.headers[name]?.toString(),
        body: openSource(response, signal),
        decoded: false,
      });
    });
    request.on('error', (error) => {
      // A server may close a kept-alive connection just as it is reused. That is not a failed try.
      const stale = !answered && request.reusedSocket && systemCode(error) === 'ECONNRESET';
      if (stale) resolve(nodeTransport(url, headers, signal));
      else reject(error);
    });
  });
}

export function fetchTransport(fetch: NonNullable<HttpOptions['fetch']>): Transport {
  return async (url, headers, signal) => {
    const response = await fetch(url.href, { headers, redirect: 'manual', signal });
    return {
      status: response.status,
      header: (name) => response.headers.get(name) ?? undefined,
      body: openSource(response.body ?? '', signal),
      decoded: true,
    };
  };
}
