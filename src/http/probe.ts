// Finds out whether a server sends ranges by asking for one: Accept-Ranges and HEAD are often wrong.

import type { ZipError } from '../engine/base/errors.js';
import { requestWhole } from './download.js';
import type { Remote, Reply } from './remote.js';
import { Retries } from './retry.js';
import { lengthOf, spanOf, type Version, versionOf } from './version.js';

/** Holds a ZIP's end records behind the longest comment, and the whole directory of several hundred entries. */
const TAIL_BYTES = 80 * 1024;

/** How servers refuse a range that they do not understand. */
const REFUSALS = [400, 405, 416, 501];

interface Ranged {
  version: Version;
  size: number;
  /** The response with the tail of the file, if one is open already. */
  reply?: Reply;
}

/** Either what ranged reads need, or an open response with the whole file. */
type Found = Ranged | { whole: Reply };

export function probe(remote: Remote, signal: AbortSignal): Promise<Found> {
  return remote.inBrowser ? probeInBrowser(remote, signal) : probeByReading(remote, signal);
}

function ask(remote: Remote, range: string, signal: AbortSignal, retries = remote.retries): Promise<Reply> {
  return new Retries(retries, signal).run(() => remote.get({ range: `bytes=${range}` }, [206, ...REFUSALS], signal));
}

/** With most servers, the first request already brings the bytes that are wanted first. */
async function probeByReading(remote: Remote, signal: AbortSignal): Promise<Found> {
  let reply = await ask(remote, `-${TAIL_BYTES}`, signal);
  const ranged = rangedBy(reply);
  if (ranged && spanOf(reply)?.start === tailStart(ranged.size)) return { ...ranged, reply };
  if (!ranged && mayTakeAbsoluteRanges(reply)) {
    reply.cancel();
    reply = await ask(remote, '0-0', signal);
  }
  return conclude(remote, reply, signal);
}

/** Some servers answer a suffix range with the whole file, yet honour other ranges. The rest are asked only once. */
function mayTakeAbsoluteRanges(reply: Reply): boolean {
  const { encoding, statesRanges, etag = '' } = versionOf(reply);
  // Azure does not tell anonymous readers of its ranges. Behind a CDN, its kind of tag may be all that shows it.
  const isAzure = reply.header('x-ms-blob-type') !== undefined || /^"?0x[\dA-F]+"?$/.test(etag);
  return !encoding && (reply.status !== 200 || statesRanges || isAzure);
}

/** A browser cannot count on suffix ranges, and Content-Range, which tells the size, may be hidden from it. */
async function probeInBrowser(remote: Remote, signal: AbortSignal): Promise<Found> {
  // A server can refuse the Range header by CORS, and that looks like any failure of the network.
  const first = await ask(remote, '0-0', signal, Math.min(remote.retries, 1)).catch((error: ZipError) =>
    error.code === 'NETWORK_FAILED' || error.code === 'HTTP_ERROR' ? undefined : Promise.reject(error),
  );
  if (!first) return { whole: await requestWhole(remote, signal) };
  if (first.status !== 206 || !first.hidesHeaders || rangedBy(first)) return conclude(remote, first, signal);
  first.cancel();
  const whole = await requestWhole(remote, signal);
  const size = lengthOf(whole);
  if (!size) return { whole };
  whole.cancel();
  // That length may be of a compressed body. It is the file's if a range that reaches past it ends there.
  const reply = await ask(remote, `${tailStart(size)}-${size}`, signal);
  if (reply.status !== 206 || spanOf(reply)?.end !== size) return conclude(remote, reply, signal);
  return { version: { ...versionOf(reply), size }, size, reply };
}

async function conclude(remote: Remote, reply: Reply, signal: AbortSignal): Promise<Found> {
  if (reply.status === 200) return { whole: reply };
  reply.cancel();
  return rangedBy(reply) ?? { whole: await requestWhole(remote, signal) };
}

/** Where the bytes start that are fetched while a file of this size is opened. */
export function tailStart(size: number): number {
  return Math.max(0, size - TAIL_BYTES);
}

function rangedBy(reply: Reply): Ranged | undefined {
  const version = versionOf(reply);
  // A range of an encoded file is a piece of a gzip stream, which is no use alone.
  const usable = reply.status === 206 && !version.encoding;
  return usable && version.size !== undefined ? { version, size: version.size } : undefined;
}
