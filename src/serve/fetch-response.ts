// Carries an answer over a response of the Fetch API.

import { invalidArgument } from '../engine/base/arguments.js';
import type { WritableChannel } from '../engine/io/channel.js';
import { hasMethod } from '../engine/io/checks.js';
import { ReadableStreamSink } from '../engine/io/readable-stream-sink.js';
import { ignore, onAbort, pause } from '../engine/io/waiting.js';
import type { Lane } from '../engine/pool/lane.js';
import type { RequestFacts } from './conditions.js';
import { type Head, type Responder, respond } from './respond.js';

interface FetchRequest {
  method: string;
  headers: { get(name: string): string | null };
  signal?: AbortSignal;
  /** Cloudflare overwrites Accept-Encoding, and keeps the client's own here. */
  cf?: { clientAcceptEncoding?: string };
}

/** What Cloudflare Workers add to the globals. */
interface WorkerGlobals {
  FixedLengthStream?: new (length: number) => TransformStream<Uint8Array, Uint8Array>;
}

/** Resolves once the body can begin. `nodeCall` is what to use with a request of node:http. */
export function respondByFetchApi(
  request: FetchRequest | undefined,
  nodeCall: string,
  create: (facts: RequestFacts) => Responder,
): Promise<Response> {
  return new Promise((resolve, reject) => {
    if (request && !hasMethod(request.headers, 'get'))
      throw invalidArgument('request', `one of the Fetch API (for node:http, use ${nodeCall})`, request);
    const facts = {
      method: request?.method ?? 'GET',
      header: (name: string) =>
        (name === 'accept-encoding' ? request?.cf?.clientAcceptEncoding : undefined) ??
        request?.headers.get(name) ??
        undefined,
    };
    const responder = create(facts);
    const { lane } = responder;
    const stopListening = onAbort(request?.signal, (error) => lane.fail(error));
    const sending = respond(responder, facts, {
      preset: () => undefined,
      begin(head, hasBody) {
        const { stream, channel } = openBody(lane);
        resolve(responseOf(head, hasBody ? stream : null));
        return channel;
      },
    });
    // Once the response is out, an error travels through its body.
    sending.catch(reject).finally(stopListening);
  });
}

function responseOf({ status, headers }: Head, stream: ReadableStream<Uint8Array> | null): Response {
  // A Worker drops Content-Length unless the body's stream has that length, and applies Content-Encoding unless told not to.
  const { FixedLengthStream } = globalThis as WorkerGlobals;
  const length = headers['content-length'];
  const body =
    stream && length && FixedLengthStream ? stream.pipeThrough(new FixedLengthStream(Number(length))) : stream;
  return new Response(body, { status, headers, ...('content-encoding' in headers && { encodeBody: 'manual' }) });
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
    await pause(0);
    await pause(0);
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
