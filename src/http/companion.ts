// Downloads a small file that belongs to another, such as the signature of a package.

import { httpUrl } from '../platform/urls.js';
import { downloadBytes } from './download.js';
import { type HttpOptions, headersOf } from './options.js';
import { withoutCredentials } from './remote.js';

/** A small file that goes with the one at `main`. On another origin it gets no credentials, as after a redirect. */
export function downloadCompanion(
  url: string | URL,
  main: string | URL | undefined,
  limit: number,
  options: HttpOptions,
): Promise<Uint8Array> {
  const foreign = main !== undefined && httpUrl(url).origin !== httpUrl(main).origin;
  return downloadBytes(url, limit, foreign ? { ...options, headers: withoutCredentials(headersOf(options)) } : options);
}
