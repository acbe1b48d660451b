import { ZipError } from './format/errors.js';
import type { ZipInputs } from './input-types.js';
import { type NodeWritable, openSink } from './io/sink.js';
import { type SendZipOptions, ZipDownload } from './zip-download.js';

type HeaderValue = string | number | readonly string[];

/** A request of node:http, node:http2, Express or Fastify. */
export interface IncomingRequest {
  readonly method?: string | undefined;
  readonly headers: Readonly<Record<string, string | string[] | undefined>>;
}

/** A response of node:http, node:http2 or Express. */
export interface OutgoingResponse extends NodeWritable {
  statusCode: number;
  readonly destroyed?: boolean;
  setHeader(name: string, value: HeaderValue): unknown;
}

/** A Fastify reply. */
export interface WrappedResponse {
  readonly raw: OutgoingResponse;
  hijack(): unknown;
  getHeaders(): Record<string, HeaderValue | undefined>;
}

/** How a download ended. */
export interface SendZipResult {
  /** False if the client left before the end, which is no error of the server's. */
  complete: boolean;
}

/**
 * Sends an archive as the response. If it rejects while `headersSent` is false, the response is untouched and the
 * caller chooses the status. Otherwise the connection has been broken, so that the client sees a failure.
 */
export async function sendZip(
  request: IncomingRequest,
  response: OutgoingResponse | WrappedResponse,
  inputs: ZipInputs,
  options: SendZipOptions = {},
): Promise<SendZipResult> {
  const wrapper = 'hijack' in response ? response : undefined;
  const raw = wrapper?.raw ?? (response as OutgoingResponse);
  const facts = { method: request.method ?? 'GET', header: (name: string) => request.headers[name]?.toString() };
  const download = new ZipDownload(inputs, facts, options);
  let disconnection: ZipError | undefined;
  const disconnect = (cause?: unknown): void => {
    if (download.lane.failure) return;
    disconnection = download.lane.fail(
      new ZipError('ABORTED', 'The client left before the download ended.', { cause }),
    );
  };
  // Once the body has begun, its sink watches the connection.
  raw.on('close', disconnect);
  if (raw.destroyed) disconnect();
  try {
    await download.run({
      begin({ status, headers }) {
        raw.removeListener('close', disconnect);
        wrapper?.hijack();
        raw.statusCode = status;
        for (const [name, value] of Object.entries({ ...wrapper?.getHeaders(), ...headers })) {
          if (value !== undefined) raw.setHeader(name, value);
        }
        return openSink(raw, { copy: false, onError: disconnect });
      },
    });
    return { complete: true };
  } catch (error) {
    if (disconnection) return { complete: false };
    throw error;
  } finally {
    raw.removeListener('close', disconnect);
  }
}
