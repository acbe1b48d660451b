// What response headers say about which bytes, of which version of a file, a body holds.
import type { Reply } from './remote.js';

export interface Version {
  etag: string | undefined;
  lastModified: string | undefined;
  /** The length of the whole file as it is sent, so before any encoding is undone. */
  size: number | undefined;
  /** The Content-Encoding in lower case, or '' for none. */
  encoding: string;
  /** The validator that proves two responses to hold the very same bytes, if there is one. */
  proof: 'etag' | 'lastModified' | undefined;
  /** Whether the server says that it sends ranges. One that does not may still honour `bytes=N-M`, as Azure does. */
  statesRanges: boolean;
}

/** The part of the file in a body. `end` is exclusive. */
export interface Span {
  start: number;
  end: number | undefined;
  size: number | undefined;
}

const CLOCK_MARGIN_MS = 10 * 60_000;

function count(text: string | undefined): number | undefined {
  return text !== undefined && /^\d{1,15}$/.test(text) ? Number(text) : undefined;
}

export function lengthOf(reply: Reply): number | undefined {
  return count(reply.header('content-length'));
}

function encodingOf(reply: Reply): string {
  const encoding = reply.header('content-encoding')?.trim().toLowerCase() ?? '';
  // Misconfigured stores put "UTF-8", "binary" or "aws-chunked" here. Like browsers, we take those as no encoding.
  return /\b(gzip|deflate|br|zstd|compress)\b/.test(encoding) ? encoding : '';
}

/** Undefined for a partial response whose Content-Range is missing or makes no sense. */
export function spanOf(reply: Reply): Span | undefined {
  if (reply.status === 200) {
    // Content-Length counts the bytes before they were decoded.
    const mayBeDecoded = reply.hidesHeaders || (reply.decoded && encodingOf(reply));
    const size = mayBeDecoded ? undefined : lengthOf(reply);
    return { start: 0, end: size, size };
  }
  const [, ...fields] = /^bytes[ =](\d+)-(\d+)\/(\d+|\*)$/i.exec(reply.header('content-range') ?? '') ?? [];
  const [start, last, size] = fields.map(count);
  if (start === undefined || last === undefined || last < start || (size !== undefined && last >= size))
    return undefined;
  const length = lengthOf(reply);
  return length === undefined || length === last + 1 - start ? { start, end: last + 1, size } : undefined;
}

export function versionOf(reply: Reply): Version {
  const etag = reply.header('etag');
  const lastModified = reply.header('last-modified');
  const encoding = encodingOf(reply);
  // A date has whole seconds, so it proves nothing about a file that changed in the second it was sent (RFC 9110, 8.8.2.2).
  // Where the server's clock is hidden, ours stands in, with a margin for the difference.
  const sent =
    Date.parse(reply.header('date') ?? '') || (reply.hidesHeaders ? Date.now() - CLOCK_MARGIN_MS : Number.NaN);
  const settled = sent - Date.parse(lastModified ?? '') >= 1000;
  let proof: Version['proof'];
  if (etag && !etag.startsWith('W/')) proof = encoding && reply.decoded ? undefined : 'etag';
  else if (settled && !encoding) proof = 'lastModified';
  return {
    etag,
    lastModified,
    size: spanOf(reply)?.size,
    encoding,
    proof,
    statesRanges: reply.header('accept-ranges') === 'bytes',
  };
}

/** The value for If-Range. A date is not allowed there when the server gave a tag, even a weak one. */
export function rangeCondition({ proof, etag, lastModified }: Version): string | undefined {
  // A tag without quotes, which Azure gives to anonymous readers, is not valid there. Responses are compared anyway.
  if (proof === 'etag') return etag?.startsWith('"') ? etag : undefined;
  return proof && !etag ? lastModified : undefined;
}

/** Whether a later response may hold other bytes than the first. */
export function hasChanged(first: Version, reply: Reply): boolean {
  const later = versionOf(reply);
  const differs = (key: 'etag' | 'lastModified' | 'size'): boolean =>
    first[key] !== undefined && later[key] !== undefined && first[key] !== later[key];
  if (differs('size') || differs('etag') || first.encoding !== later.encoding) return true;
  // Replicas agree on a strong tag but not always on the date.
  if (!(first.proof === 'etag' && later.etag) && differs('lastModified')) return true;
  // The whole file is how a server says that If-Range failed, unless it repeats the validator.
  return reply.status === 200 && first.proof !== undefined && later[first.proof] === undefined;
}
