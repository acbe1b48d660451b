// Takes a Fetch API response as an entry's content.
import { ZipError } from '../engine/base/errors.js';
import { hasMethod } from '../engine/io/checks.js';
import type { ByteSource } from '../engine/io/source.js';
import { ignore } from '../engine/io/waiting.js';
import type { EntrySource } from './input-types.js';

export function isResponse(value: unknown): value is Response {
  return hasMethod(value, 'arrayBuffer') && typeof (value as Response).status === 'number';
}

/** The body of a response, which must not be an error page. Any other source is returned as it is. */
export function bodyOf(source: EntrySource): ByteSource {
  if (!isResponse(source)) return source;
  if (source.bodyUsed) throw new ZipError('INVALID_ARGUMENT', 'The response was read before. Fetch it again.');
  if (source.ok) return source.body ?? '';
  if (hasMethod(source.body, 'cancel')) source.body?.cancel().catch(ignore);
  // The URL stays out of the message, as it may hold a secret.
  throw new ZipError('HTTP_ERROR', `The response has the status ${source.status}, and so not the content.`);
}
