// Joins pieces into the archive. The store copies all that can be a part by itself, and only the rest passes through here.
import { concat } from '../engine/base/bytes.js';
import type { ZipError } from '../engine/base/errors.js';
import { isUnsupported, nameOf } from '../s3/failures.js';
import type { NewObject } from '../s3/new-object.js';
import { LARGEST_PART, SMALLEST_PART } from '../s3/part-sizes.js';
import { readRange } from '../s3/read-ahead.js';
import type { Store } from '../s3/store.js';
import { fetchRange, type ObjectRange } from '../s3/stored-object.js';
import type { Upload } from '../s3/upload.js';
import { forEachAtOnce } from './at-once.js';

/** Some bytes of the archive, in the store or in memory. */
export type Segment = ObjectRange | Uint8Array;

/** One part of the upload. */
export type PlannedPart = { copy: ObjectRange } | { gather: Segment[] };

/** A copy costs this machine only a connection, and a relayed part up to 20 MiB of memory. */
const COPIES_AT_ONCE = 128;
const RELAYS_AT_ONCE = 6;

const lengthOf = (segment: Segment): number => ('object' in segment ? segment.end - segment.start : segment.length);

/** Gives each part as soon as the segments so far settle it. */
export async function* planParts(segments: AsyncIterable<Segment>): AsyncGenerator<PlannedPart> {
  const parts: PlannedPart[] = [];
  let gather: Segment[] = [];
  let gathered = 0;
  const add = (segment: Segment): void => {
    gather.push(segment);
    gathered += lengthOf(segment);
    if (gathered < SMALLEST_PART) return;
    parts.push({ gather });
    [gather, gathered] = [[], 0];
  };
  for await (const segment of segments) {
    // What was gathered so far is too short for a part, so it takes the start of the next piece with it.
    const lacking = gathered > 0 ? SMALLEST_PART - gathered : 0;
    const rest = lengthOf(segment) - lacking;
    if ('object' in segment && rest >= SMALLEST_PART) {
      const start = segment.start + lacking;
      if (lacking > 0) add({ ...segment, end: start });
      const count = Math.ceil(rest / LARGEST_PART);
      const cutAt = (index: number): number => start + Math.floor((rest * index) / count);
      for (let index = 0; index < count; index++) {
        parts.push({ copy: { object: segment.object, start: cutAt(index), end: cutAt(index + 1) } });
      }
    } else if (lengthOf(segment) > 0) add(segment);
    yield* parts.splice(0);
  }
  if (gathered > 0) yield { gather };
}

/**
 * Gives the upload all its parts, and resolves to the number of bytes that it had to send for that. It rejects as soon as
 * a part fails, since the next one may be long in coming.
 */
export async function sendParts(
  parts: AsyncIterable<PlannedPart>,
  archive: NewObject,
  store: Store,
  signal: AbortSignal,
): Promise<number> {
  let relayed = 0;
  const relay = async (index: number, segments: Segment[]): Promise<void> => {
    const fetched: Uint8Array[][] = [];
    await forEachAtOnce(segments, async (segment, at) => {
      fetched[at] = 'object' in segment ? await fetchRange(store, segment, signal) : [segment];
    });
    const bytes = concat(fetched.splice(0).flat());
    relayed += bytes.length;
    await archive.sendPart(index, bytes);
  };
  // One that fails stays in its set, and so fails whoever waits for that.
  const [copies, relays] = [new Set<Promise<void>>(), new Set<Promise<void>>()];
  let isOver = false;
  const sendAll = async (fail: (error: unknown) => void): Promise<number> => {
    let index = 0;
    for await (const part of parts) {
      const [underWay, most] = 'copy' in part ? [copies, COPIES_AT_ONCE] : [relays, RELAYS_AT_ONCE];
      while (underWay.size >= most) await Promise.race(underWay);
      if (isOver) break;
      const sending = 'copy' in part ? archive.copyPart(index++, part.copy) : relay(index++, part.gather);
      underWay.add(sending);
      sending.then(() => underWay.delete(sending), fail);
    }
    await Promise.all([...copies, ...relays]);
    return relayed;
  };
  try {
    return await new Promise((resolve, reject) => sendAll(reject).then(resolve, reject));
  } finally {
    isOver = true;
  }
}

/** Google's store has no `UploadPartCopy`. Cloudflare R2 takes no condition on it, and no parts of unequal sizes. */
export function cannotJoin(error: unknown): boolean {
  const { code, cause } = error as ZipError;
  return code === 'WRITE_FAILED' && (isUnsupported(cause) || nameOf(cause) === 'InvalidPart');
}

/** For a store that cannot join: passes every byte through this machine, and leaves the upload open. */
export async function relayAll(segments: AsyncIterable<Segment>, upload: Upload, store: Store): Promise<number> {
  let relayed = 0;
  for await (const segment of segments) {
    for await (const bytes of 'object' in segment ? readRange(store, segment) : [segment]) {
      relayed += await upload.write(bytes);
    }
  }
  return relayed;
}
