// Sends one GET request through a `fetch`: the caller's, or the runtime's own. In a browser it makes up, as far as it
// can, for what scripts are not shown.

import { openSource } from '../engine/io/source.js';
import type { Transport } from './types.js';

type Fetch = (
  url: string,
  init: { headers: Record<string, string>; redirect: 'manual' | 'follow'; cache?: 'no-store'; signal: AbortSignal },
) => Promise<Response>;

/** Whether `fetch` is a browser's, with CORS and unseen redirects. Only such a one drops the forbidden headers. */
export function hasBrowserRules(): boolean {
  // The first test spares Node from loading its fetch.
  return (
    'location' in globalThis && !new Request('http://localhost/', { headers: { te: 'trailers' } }).headers.has('te')
  );
}

export function fetchTransport(fetch: Fetch): Transport {
  return async (url, headers, signal) => {
    const { range } = headers;
    const inBrowser = hasBrowserRules();
    const response = await fetch(url.href, {
      headers,
      signal,
      redirect: inBrowser ? 'follow' : 'manual',
      ...(inBrowser && range !== undefined && { cache: 'no-store' }),
    });
    const hidesHeaders = inBrowser && response.type === 'cors';
    const implied = hidesHeaders && response.status === 206 ? impliedRange(range, response) : undefined;
    return {
      status: response.status,
      header: (name) => response.headers.get(name) ?? (name === 'content-range' ? implied : undefined),
      body: openSource(response.body ?? '', signal),
      decoded: true,
      hidesHeaders,
    };
  };
}

/** Stands in for a hidden Content-Range: the body starts where it was asked to, and its length is always shown. */
function impliedRange(asked: string | undefined, { headers }: Response): string | undefined {
  const [, first, last] = /^bytes=(\d+)-(\d*)$/.exec(asked ?? '') ?? [];
  const end = Number(first) + Number(headers.get('content-length') ?? Number.NaN) - 1;
  return end <= (last ? Number(last) : Infinity) ? `bytes ${first}-${end}/*` : undefined;
}
