// `zipResponse`: an archive as a response of the Fetch API. It adapts that to response-writer.ts.

import type { ZipInputs } from '../create/input-types.js';
import { invalidArgument } from '../engine/base/arguments.js';
import { copyOptions } from '../engine/base/copy-options.js';
import type { WritableChannel } from '../engine/io/channel.js';
import { hasMethod } from '../engine/io/checks.js';
import { ReadableStreamSink } from '../engine/io/readable-stream-sink.js';
import { ignore, onAbort } from '../engine/io/waiting.js';
import type { Lane } from '../engine/pool/lane.js';
import { ResponseWriter, type SendZipOptions } from './response-writer.js';

/** Options of `zipResponse`. */
export interface ZipResponseOptions extends SendZipOptions {
  /** The request being answered. Without it, HEAD and ranges are not seen. */
  request?: { method: string; headers: { get(name: string): string | null }; signal?: AbortSignal };
}

/**
 * An archive as a Fetch API response, for Next.js, Hono and the like. It resolves once the body can begin, so an
 * error before that is the caller's to answer. A later one makes the body fail.
 *
 * @example
 * ```js
 * import { zipResponse } from 'zipflume';
 *
 * const GET = (request) => zipResponse('photos', { request, filename: 'photos.zip' });
 *
 * const response = await GET(new Request('https://example.com/photos'));
 * console.log(response.headers.get('content-disposition')); // → attachment; filename="photos.zip"
 * await response.body.cancel();
 * ```
 */
export function zipResponse(inputs: ZipInputs, options: ZipResponseOptions = {}): Promise<Response> {
  return new Promise((resolve, reject) => {
    const { request } = options;
    if (request && !hasMethod(request.headers, 'get'))
      throw invalidArgument('request', 'one of the Fetch API (for node:http, use sendZip)', request);
    const facts = {
      method: request?.method ?? 'GET',
      header: (name: string) => request?.headers.get(name) ?? undefined,
    };
    const writer = new ResponseWriter(inputs, facts, copyOptions(options));
    const { lane } = writer;
    const stopListening = onAbort(request?.signal, (error) => lane.fail(error));
    const sending = writer.run({
      begin({ status, headers }, hasBody) {
        const { stream, channel } = openBody(lane);
        resolve(new Response(hasBody ? stream : null, { status, headers }));
        return channel;
      },
    });
    // Once the response is out, an error travels through its body.
    sending.catch(reject).finally(stopListening);
  });
}

function nextTimer(): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve));
}

function openBody(lane: Lane): { stream: ReadableStream<Uint8Array>; channel: WritableChannel } {
  let onPull = ignore;
  const pulled = new Promise<void>((resolve) => {
    onPull = resolve;
  });
  const sink = new ReadableStreamSink({ onPull, onCancel: (error) => lane.fail(error) });
  // Hono's Node adapter reads the first chunks ahead, to see whether the body is short. It takes an error in that time
  // for the end of the body, which it then sends as complete. It reads ahead until a timer fires that it sets after its
  // first read, and so perhaps after ours: only a second timer is sure to fire later than that one.
  const failLater = async (reason: unknown): Promise<void> => {
    await pulled;
    await nextTimer();
    await nextTimer();
    await sink.abort(reason);
  };
  return {
    stream: sink.stream,
    channel: {
      write: (bytes) => sink.write(bytes),
      close: () => sink.close(),
      abort: async (reason) => void failLater(reason),
    },
  };
}
