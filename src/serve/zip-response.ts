import type { ZipInputs } from '../create/input-types.js';
import { invalidArgument } from '../engine/base/arguments.js';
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
    const writer = new ResponseWriter(inputs, facts, options);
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

function openBody(lane: Lane): { stream: ReadableStream<Uint8Array>; channel: WritableChannel } {
  let onPull = ignore;
  const pulled = new Promise<void>((resolve) => {
    onPull = resolve;
  });
  const sink = new ReadableStreamSink({ onPull, onCancel: (error) => lane.fail(error) });
  // Hono's Node adapter reads ahead for one turn of the timers, and takes an error in that time for the end of the
  // body, which it then sends as complete. So an error comes two turns after the first read, at the soonest.
  const failLater = async (reason: unknown): Promise<void> => {
    await pulled;
    await new Promise((resolve) => setTimeout(() => setTimeout(resolve)));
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
