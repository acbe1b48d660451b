// `sendZip`: an archive as the response of node:http, Express or Fastify.

import type { ZipInputs } from '../create/input-types.js';
import type { ZipWarning } from '../engine/base/warnings.js';
import type { SkippedItem } from '../platform/types.js';
import { type IncomingRequest, type OutgoingResponse, respondInNode, type WrappedResponse } from './node-response.js';
import { ResponseWriter, type SendZipOptions } from './response-writer.js';

/** How a download ended. */
export interface SendZipResult {
  /** False if the client left before the end, which is no error of the server's. */
  complete: boolean;
  /** What a walk met and left out. */
  skipped: SkippedItem[];
  /** What was put up with, such as a file that grew while it was read. */
  warnings: ZipWarning[];
}

/**
 * Sends an archive as the response. If it rejects while `headersSent` is false, the response is untouched and the
 * caller chooses the status. Otherwise the connection has been broken, so that the client sees a failure.
 *
 * @example
 * ```js
 * import { createServer } from 'node:http';
 * import { sendZip } from 'zipflume';
 *
 * const server = createServer((request, response) => {
 *   sendZip(request, response, 'photos', { filename: 'photos.zip', method: 'store' }).catch(() => {
 *     if (!response.headersSent) response.writeHead(500).end();
 *   });
 * });
 * server.listen(0, '127.0.0.1', async () => {
 *   const response = await fetch(`http://${server.address().address}:${server.address().port}/`);
 *   console.log(response.headers.get('content-type'), (await response.blob()).size); // → application/zip …
 *   server.close();
 * });
 * ```
 */
export async function sendZip(
  request: IncomingRequest,
  response: OutgoingResponse | WrappedResponse,
  inputs: ZipInputs,
  options: SendZipOptions = {},
): Promise<SendZipResult> {
  const { responder, complete } = await respondInNode(
    request,
    response,
    (facts) => new ResponseWriter(inputs, facts, options),
  );
  return { complete, skipped: responder.skipped, warnings: responder.lane.warnings.list() };
}
