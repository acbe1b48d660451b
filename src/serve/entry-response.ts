// `entryResponse`: one entry as a response of the Fetch API.

import { checkObject } from '../engine/base/arguments.js';
import type { ZipEntry } from '../engine/read/entry-types.js';
import { EntryResponder, type SendEntryOptions } from './entry-responder.js';
import { respondByFetchApi } from './fetch-response.js';

/** Options of `entryResponse`. */
export interface EntryResponseOptions extends SendEntryOptions {
  /** The request being answered. Without it, HEAD, ranges, conditions and gzip are not seen. */
  request?: { method: string; headers: { get(name: string): string | null }; signal?: AbortSignal };
}

/**
 * An entry of a `ZipReader` as a Fetch API response, with ranges, an ETag and gzip. It resolves once the body can begin,
 * and the reader must stay open until the body has ended. A missing entry or a folder is `ENTRY_NOT_FOUND`.
 *
 * @example
 * ```js
 * import { entryResponse, zipBytes, ZipReader } from 'zipflume';
 *
 * const reader = await ZipReader.open(await zipBytes([['notes/a.txt', 'Hello, world']]));
 * const request = new Request('https://example.com/notes/a.txt', { headers: { range: 'bytes=7-' } });
 * const response = await entryResponse(reader.get('notes/a.txt'), { request });
 * console.log(response.status, await response.text()); // → 206 world
 * await reader.close();
 * ```
 */
export async function entryResponse(
  entry: ZipEntry | undefined,
  options: EntryResponseOptions = {},
): Promise<Response> {
  const { request } = checkObject(options);
  return respondByFetchApi(request, 'sendEntry', (facts) => new EntryResponder(entry, facts, options));
}
