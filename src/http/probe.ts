// Finds out whether a server sends ranges by asking for one: Accept-Ranges and HEAD are often wrong.
import { requestWhole } from './download.js';
import type { Remote, Reply } from './remote.js';
import { Retries } from './retry.js';
import { encodingOf, spanOf, type Version, versionOf } from './version.js';

/** Holds a ZIP's end records behind the longest comment, and the whole directory of several hundred entries. */
export const TAIL_BYTES = 80 * 1024;

/** How servers refuse a range that they do not understand. */
const REFUSALS = [400, 405, 416, 501];

export interface Ranged {
  version: Version;
  size: number;
  /** The response with the last bytes of the file, if one is open already. */
  tailReply?: Reply;
}

/** Either what ranged reads need, or an open response with the whole file. */
export async function probe(remote: Remote, signal: AbortSignal): Promise<Ranged | { whole: Reply }> {
  const ask = (range: string): Promise<Reply> =>
    new Retries(remote.retries, signal).run(() => remote.get({ range }, [206, ...REFUSALS], signal));

  let reply = await ask(`bytes=-${TAIL_BYTES}`);
  let ranged = rangedBy(reply);
  if (ranged && spanOf(reply)?.start === Math.max(0, ranged.size - TAIL_BYTES)) return { ...ranged, tailReply: reply };
  if (!ranged && mayTakeAbsoluteRanges(reply)) {
    reply.cancel();
    reply = await ask('bytes=0-0');
    ranged = rangedBy(reply);
  }
  if (reply.status === 200) return { whole: reply };
  reply.cancel();
  return ranged ?? { whole: await requestWhole(remote, signal) };
}

function rangedBy(reply: Reply): Ranged | undefined {
  const version = versionOf(reply);
  // A range of an encoded file is a piece of a gzip stream, which is no use alone.
  const usable = reply.status === 206 && !version.encoding;
  return usable && version.size !== undefined ? { version, size: version.size } : undefined;
}

function mayTakeAbsoluteRanges(reply: Reply): boolean {
  if (encodingOf(reply)) return false;
  // Some servers answer a suffix range with the whole file, yet honour other ranges.
  return reply.status !== 200 || reply.header('accept-ranges') === 'bytes';
}
