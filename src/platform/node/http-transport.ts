// One GET request, sent by Node's own client.

import type { IncomingMessage } from 'node:http';
import { systemCode, throwIfAborted } from '../../engine/base/errors.js';
import { ChunkQueue } from '../../engine/io/chunk-queue.js';
import { openSource } from '../../engine/io/source.js';
import type { RawReply } from '../types.js';
import { blameProxy, routeTo } from './proxy.js';

/**
 * With Node's default of 16 KiB, a socket is read once in each turn of the event loop. While extraction makes the
 * turns long, that is slower than the link, and the server has to wait.
 */
const READ_AHEAD = { highWaterMark: 1024 * 1024 };

/** The chunks as the socket gave them. A stream's own iterator would join all that waits, which copies every byte. */
function chunksOf(response: IncomingMessage): AsyncIterable<Uint8Array> {
  const queue = new ChunkQueue();
  response.on('data', (chunk: Uint8Array) => {
    queue.push(chunk);
    if (queue.bytes > READ_AHEAD.highWaterMark) response.pause();
  });
  // What came before a break is still delivered, so that it need not be fetched again.
  let failure: Error | undefined;
  response.on('end', () => queue.end());
  response.on('error', (error) => {
    failure = error;
    queue.end();
  });
  const iterator = {
    async next(): Promise<IteratorResult<Uint8Array>> {
      if (queue.chunks === 0) response.resume();
      const value = await queue.take();
      if (!value && failure) throw failure;
      return value ? { value } : { done: true, value };
    },
    cancel: () => response.destroy(),
  };
  return { [Symbol.asyncIterator]: () => iterator };
}

export async function nodeTransport(url: URL, headers: Record<string, string>, signal: AbortSignal): Promise<RawReply> {
  const { address, options, proxy } = await routeTo(url, headers, signal);
  const { get } = address.protocol === 'https:' ? await import('node:https') : await import('node:http');
  throwIfAborted(signal);
  return new Promise((resolve, reject) => {
    let answered = false;
    let tunnelRefused = false;
    const request = get(address, { ...options, ...READ_AHEAD, signal }, (response) => {
      answered = true;
      resolve({
        status: response.statusCode ?? 0,
        header: (name) => response.headers[name]?.toString(),
        body: openSource(chunksOf(response), signal),
        decoded: false,
        // A tunnel that is open passes on only what the server says.
        proxy:
          proxy && (tunnelRefused || url.protocol === 'http:')
            ? { host: proxy.host, refused: tunnelRefused || response.statusCode === 407 }
            : undefined,
      });
    });
    request.on('proxyConnect', ({ statusCode }: { statusCode: number }) => {
      tunnelRefused = statusCode !== 200;
    });
    request.on('error', (error) => {
      // A server may close a kept-alive connection just as it is reused. That is not a failed try.
      const stale = !answered && request.reusedSocket && systemCode(error) === 'ECONNRESET';
      if (stale) resolve(nodeTransport(url, headers, signal));
      else reject(proxy ? blameProxy(error, proxy) : error);
    });
  });
}
