// The error of every call that a browser or a Cloudflare Worker cannot serve.
import { ZipError } from '../../engine/base/errors.js';

/** `what` begins the sentence, and `instead` is a whole one. */
export function needsNode(what: string, instead?: string): ZipError {
  const facts = `${what} needs Node.js, Deno or Bun, and this is zipflume's build for the web.`;
  return new ZipError('UNSUPPORTED_RUNTIME', instead ? `${facts} ${instead}` : facts);
}
