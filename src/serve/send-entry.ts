// `sendEntry`: one entry as the response of node:http, Express or Fastify.

import type { ZipEntry } from '../engine/read/entry-types.js';
import { EntryResponder, type SendEntryOptions } from './entry-responder.js';
import { type IncomingRequest, type OutgoingResponse, respondInNode, type WrappedResponse } from './node-response.js';

/** How the response with an entry ended. */
export interface SendEntryResult {
  /** False if the client left before the end, as a video player does whenever it seeks. */
  complete: boolean;
}

/**
 * Sends an entry of a `ZipReader` as the response, with ranges, an ETag and gzip. If it rejects while `headersSent` is
 * false, the response is untouched and the caller chooses the status. A missing entry or a folder is `ENTRY_NOT_FOUND`.
 *
 * @example
 * ```js
 * import { createServer } from 'node:http';
 * import { sendEntry, zipBytes, ZipReader } from 'zipflume';
 *
 * const reader = await ZipReader.open(await zipBytes([['a.txt', 'Hello']]));
 * const server = createServer((request, response) => {
 *   sendEntry(request, response, reader.get(request.url.slice(1))).catch(() => {
 *     if (!response.headersSent) response.writeHead(404).end();
 *   });
 * });
 * server.listen(0, '127.0.0.1', async () => {
 *   const response = await fetch(`http://${server.address().address}:${server.address().port}/a.txt`);
 *   console.log(await response.text()); // → Hello
 *   server.close();
 * });
 * ```
 */
export async function sendEntry(
  request: IncomingRequest,
  response: OutgoingResponse | WrappedResponse,
  entry: ZipEntry | undefined,
  options: SendEntryOptions = {},
): Promise<SendEntryResult> {
  const { complete } = await respondInNode(request, response, (facts) => new EntryResponder(entry, facts, options));
  return { complete };
}
