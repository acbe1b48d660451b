// Decides how to answer a request, in the order of RFC 9110, section 13.2.2.

export interface RequestFacts {
  method: string;
  header(name: string): string | undefined;
}

/** The bytes from `start` up to `end`. */
export interface ByteRange {
  start: number;
  end: number;
}

/** What is known of a body before it is made. */
export interface BodyFacts {
  length?: number;
  etag?: string;
  /** A resume across such a change fails the archive's CRCs, but a stale cached copy would pass for new: no 304. */
  mayChangeUnseen?: boolean;
}

export interface Answer {
  status: 200 | 206 | 304 | 412 | 416;
  headers: Record<string, string>;
  /** The bytes to send, if any. */
  range?: ByteRange;
}

/** No Last-Modified is sent, so the conditions on dates are ignored, and a date in If-Range never matches. */
export function answerFor(request: RequestFacts, { length, etag, mayChangeUnseen }: BodyFacts): Answer {
  const always = { 'accept-ranges': length === undefined ? 'none' : 'bytes', ...(etag && { etag }) };
  const refusal = { ...always, 'content-length': '0' };
  const lists = (header: string, ...tags: (string | undefined)[]): boolean | undefined =>
    request
      .header(header)
      ?.split(',')
      .some((tag) => ['*', ...tags].includes(tag.trim()));
  if (lists('if-match', etag) === false) return { status: 412, headers: refusal };
  if (lists('if-none-match', ...(etag && !mayChangeUnseen ? [etag, `W/${etag}`] : []))) {
    const safe = request.method === 'GET' || request.method === 'HEAD';
    return safe ? { status: 304, headers: always } : { status: 412, headers: refusal };
  }
  if (length === undefined) return { status: 200, headers: always, range: { start: 0, end: Infinity } };

  const sameBody = (request.header('if-range')?.trim() ?? etag) === etag;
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

/** Undefined for what a server may ignore: a malformed header, another unit, or several ranges. */
function parseRange(header: string | undefined, length: number): ByteRange | undefined {
  const [, first, last] = /^\s*bytes=\s*(\d*)-(\d*)\s*$/i.exec(header ?? '') ?? [];
  if (!first) return last ? { start: Math.max(length - Number(last), 0), end: length } : undefined;
  if (last && Number(last) < Number(first)) return undefined;
  return { start: Number(first), end: last ? Math.min(Number(last) + 1, length) : length };
}
