// Sends one GET request through a `fetch`: the caller's, or the runtime's own.
import { openSource } from '../engine/io/source.js';
import type { Transport } from './types.js';

type Fetch = (
  url: string,
  init: { headers: Record<string, string>; redirect: 'manual'; signal: AbortSignal },
) => Promise<Response>;

export function fetchTransport(fetch: Fetch): Transport {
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
