// Carries an answer over the response of node:http, node:http2, Express or Fastify.

import { invalidArgument } from '../engine/base/arguments.js';
import { ZipError } from '../engine/base/errors.js';
import type { WritableChannel } from '../engine/io/channel.js';
import { hasMethod } from '../engine/io/checks.js';
import { type NodeWritable, openSink } from '../engine/io/sink.js';
import type { RequestFacts } from './conditions.js';
import { type Head, type Responder, respond } from './respond.js';

type HeaderValue = string | number | readonly string[];

/** A socket, or the stream of an HTTP/2 request. */
interface Connection {
  readonly destroyed?: boolean;
  on?(event: 'close', listener: () => void): unknown;
  removeListener?(event: 'close', listener: () => void): unknown;
  resetAndDestroy?(): unknown;
}

/** A request of node:http, node:http2, Express or Fastify. */
export interface IncomingRequest {
  readonly method?: string | undefined;
  readonly headers: Readonly<Record<string, string | string[] | undefined>>;
  readonly socket?: Connection | null;
}

/** A response of node:http, node:http2 or Express. */
export interface OutgoingResponse extends NodeWritable {
  statusCode: number;
  readonly destroyed?: boolean;
  readonly writableEnded?: boolean;
  readonly headersSent?: boolean;
  readonly req?: { readonly httpVersion?: string };
  setHeader(name: string, value: HeaderValue): unknown;
  getHeader?(name: string): HeaderValue | undefined;
  removeHeader?(name: string): void;
  flushHeaders?(): void;
}

/** A Fastify reply. */
export interface WrappedResponse {
  readonly raw: OutgoingResponse;
  hijack(): unknown;
  getHeaders(): Record<string, HeaderValue | undefined>;
}

/** Resolves when the response has ended. It is not `complete` if the client left first. */
export async function respondInNode<Kind extends Responder>(
  request: IncomingRequest,
  response: OutgoingResponse | WrappedResponse,
  create: (facts: RequestFacts) => Kind,
): Promise<{ responder: Kind; complete: boolean }> {
  const wrapper = hasMethod(response, 'hijack') ? (response as WrappedResponse) : undefined;
  const raw = wrapper?.raw ?? (response as OutgoingResponse);
  if (!request?.headers) throw invalidArgument('The request', 'one of node:http, Express or Fastify', request);
  if (!hasMethod(raw, 'setHeader')) throw invalidArgument('The response', 'one of node:http, Express or Fastify', raw);
  const { socket } = request;
  const facts = { method: request.method ?? 'GET', header: (name: string) => request.headers[name]?.toString() };
  const responder = create(facts);
  const { lane } = responder;
  let clientLeft = false;
  const disconnect = (cause?: unknown): void => {
    if (lane.failure) return;
    clientLeft = true;
    lane.fail(new ZipError('ABORTED', 'The client left before the download ended.', { cause }));
  };
  const onClose = (): void => void (raw.writableEnded || disconnect());
  // The socket and not the response, which hears nothing while it queues behind another on the same connection.
  socket?.on?.('close', onClose);
  if (raw.destroyed || socket?.destroyed) disconnect();
  if (raw.headersSent)
    lane.fail(new ZipError('INVALID_STATE', 'The response has begun already. Let zipflume begin it.'));

  const preset = (name: string): string | undefined =>
    (wrapper?.getHeaders()[name] ?? raw.getHeader?.(name))?.toString();
  const begin = ({ status, headers }: Head, hasBody: boolean): WritableChannel => {
    wrapper?.hijack();
    raw.statusCode = status;
    for (const [name, value] of Object.entries({ ...wrapper?.getHeaders(), ...headers })) {
      if (value !== undefined) raw.setHeader(name, value);
    }
    // A length that was set for some other body would cut this one short.
    if (!('content-length' in headers)) raw.removeHeader?.('content-length');
    if (hasBody) raw.flushHeaders?.();
    // HTTP/1.0, which proxies still speak, ends a body of unknown length by closing. Only a reset shows a failure.
    if (raw.req?.httpVersion === '1.0') lane.onStop(() => raw.writableEnded || reset(socket));
    return openSink(raw, { copy: false, onError: disconnect });
  };
  try {
    await respond(responder, facts, { begin, preset });
  } catch (error) {
    if (!clientLeft) throw error;
  } finally {
    socket?.removeListener?.('close', onClose);
  }
  return { responder, complete: !clientLeft };
}

function reset(socket: Connection | null | undefined): void {
  try {
    socket?.resetAndDestroy?.();
  } catch {
    // Only plain TCP can be reset. Any other connection is closed along with the response.
  }
}
