// Decides how to answer a request, in the order of RFC 9110, section 13.2.2.

import { checkText, invalidArgument } from '../engine/base/arguments.js';
import type { ByteRange } from '../engine/read/entry-part.js';

export type { ByteRange };

export interface RequestFacts {
  method: string;
  header(name: string): string | undefined;
}

/** What is known of a body before it is made. The tag and the date tell one version of it from another. */
export interface BodyFacts {
  /** As it is sent, with its quotes and any `W/`. */
  etag?: string | undefined;
  /** An HTTP date. */
  lastModified?: string | undefined;
  length?: number | undefined;
  /** Whether other content could have the same tag, so that a stale cached copy would pass for new: no 304. */
  mayChangeUnseen?: boolean | undefined;
}

export interface Answer {
  status: 200 | 206 | 304 | 412 | 416;
  headers: Record<string, string>;
  /** The bytes to send, if any. */
  range?: ByteRange;
}

export function answerFor(request: RequestFacts, body: BodyFacts): Answer {
  const { length, etag } = body;
  const always = { 'accept-ranges': length === undefined ? 'none' : 'bytes', ...(etag && { etag }) };
  const refusal = { ...always, 'content-length': '0' };
  if (!isAsExpected(request, body)) return { status: 412, headers: refusal };
  if (isHeldAlready(request, body))
    return isSafe(request) ? { status: 304, headers: always } : { status: 412, headers: refusal };
  if (length === undefined) return { status: 200, headers: always, range: { start: 0, end: Infinity } };

  // A date there never matches: whole seconds do not prove that the bytes are the same.
  const held = request.header('if-range')?.trim();
  const sameBody = held === undefined || matchesStrongly(held, etag);
  const range = request.method === 'GET' && sameBody ? parseRange(request.header('range'), length) : undefined;
  if (!range)
    return { status: 200, headers: { ...always, 'content-length': String(length) }, range: { start: 0, end: length } };
  if (range.start >= range.end) return { status: 416, headers: { ...refusal, 'content-range': `bytes */${length}` } };
  const extent = {
    'content-length': String(range.end - range.start),
    'content-range': `bytes ${range.start}-${range.end - 1}/${length}`,
  };
  return { status: 206, headers: { ...always, ...extent }, range };
}

/** The caller's own `etag`, as it is sent. */
export function entityTag(given: string | undefined): string | undefined {
  if (given === undefined || /^(W\/)?"[!#-~]*"$/.test(checkText('etag', given))) return given;
  if (/^[!#-~]+$/.test(given)) return `"${given}"`;
  throw invalidArgument('etag', 'visible ASCII characters, with quotes only around them', given);
}

function isSafe({ method }: RequestFacts): boolean {
  return method === 'GET' || method === 'HEAD';
}

/** If-Match, or else If-Unmodified-Since. */
function isAsExpected(request: RequestFacts, { etag, lastModified }: BodyFacts): boolean {
  const tags = request.header('if-match');
  if (tags !== undefined) return lists(tags, (tag) => matchesStrongly(tag, etag));
  return !(timeOf(lastModified) > timeOf(request.header('if-unmodified-since')));
}

/** If-None-Match, or else If-Modified-Since. */
function isHeldAlready(request: RequestFacts, { etag, lastModified, mayChangeUnseen }: BodyFacts): boolean {
  const tags = request.header('if-none-match');
  if (tags !== undefined) return lists(tags, (tag) => !mayChangeUnseen && opaque(tag) === opaque(etag));
  return isSafe(request) && timeOf(lastModified) <= timeOf(request.header('if-modified-since'));
}

/** A tag may hold commas and stars, so only a star that stands alone means any. */
function lists(header: string, matches: (tag: string) => boolean): boolean {
  return header.trim() === '*' || (header.match(/(?:W\/)?"[^"]*"|[^\s,]+/g) ?? []).some(matches);
}

function matchesStrongly(tag: string, etag: string | undefined): boolean {
  return tag === etag && !tag.startsWith('W/');
}

function opaque(tag: string | undefined): string | undefined {
  return tag?.replace(/^W\//, '');
}

/** NaN, which makes every comparison false, for what is no HTTP date. `Date.parse` alone takes even "1". */
function timeOf(date = ''): number {
  return /\d\d:\d\d:\d\d/.test(date) ? Date.parse(date.endsWith('GMT') ? date : `${date} GMT`) : Number.NaN;
}

/** Undefined for what a server may ignore: a malformed header, another unit, or several ranges. */
function parseRange(header: string | undefined, length: number): ByteRange | undefined {
  const [, first, last] = /^\s*bytes=\s*(\d*)-(\d*)\s*$/i.exec(header ?? '') ?? [];
  if (!first) return last ? { start: Math.max(length - Number(last), 0), end: length } : undefined;
  if (last && Number(last) < Number(first)) return undefined;
  return { start: Number(first), end: last ? Math.min(Number(last) + 1, length) : length };
}
