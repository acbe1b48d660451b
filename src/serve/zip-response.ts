// `zipResponse`: an archive as a response of the Fetch API.

import type { ZipInputs } from '../create/input-types.js';
import { respondByFetchApi } from './fetch-response.js';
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
export async function zipResponse(inputs: ZipInputs, options: ZipResponseOptions = {}): Promise<Response> {
  return respondByFetchApi(options.request, 'sendZip', (facts) => new ResponseWriter(inputs, facts, options));
}
