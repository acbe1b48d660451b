// Joins pieces into the archive. The store copies all that can be a part by itself, and only the rest passes through here.
import { concat } from '../engine/base/bytes.js';
import type { NewObject } from '../s3/new-object.js';
import { LARGEST_PART, SMALLEST_PART } from '../s3/part-sizes.js';
import type { Store } from '../s3/store.js';
import { fetchStretch, type Stretch } from '../s3/stored-object.js';
import { forEachAtOnce } from './at-once.js';

/** A stretch of the archive, in the store or in memory. */
export type Segment = Stretch | Uint8Array;

/** One part of the upload. */
export type Part = { copy: Stretch } | { gather: Segment[] };

/** A copy costs this machine only a connection, and a relayed part up to 20 MiB of memory. */
const COPIES_AT_ONCE = 128;
const RELAYS_AT_ONCE = 6;

const lengthOf = (segment: Segment): number => ('object' in segment ? segment.end - segment.start : segment.length);

export function planParts(segments: readonly Segment[]): Part[] {
  const parts: Part[] = [];
  let gather: Segment[] = [];
  let gathered = 0;
  const add = (segment: Segment): void => {
    gather.push(segment);
    gathered += lengthOf(segment);
    if (gathered < SMALLEST_PART) return;
    parts.push({ gather });
    [gather, gathered] = [[], 0];
  };
  for (const segment of segments) {
    // What was gathered so far is too short for a part, so it takes the start of the next piece with it.
    const lacking = gathered > 0 ? SMALLEST_PART - gathered : 0;
    const rest = lengthOf(segment) - lacking;
    if (!('object' in segment) || rest < SMALLEST_PART) {
      if (lengthOf(segment) > 0) add(segment);
      continue;
    }
    const start = segment.start + lacking;
    if (lacking > 0) add({ ...segment, end: start });
    const count = Math.ceil(rest / LARGEST_PART);
    const cutAt = (index: number): number => start + Math.floor((rest * index) / count);
    for (let index = 0; index < count; index++) {
      parts.push({ copy: { object: segment.object, start: cutAt(index), end: cutAt(index + 1) } });
    }
  }
  return gathered > 0 ? [...parts, { gather }] : parts;
}

/** Gives the upload all its parts, and resolves to the number of bytes that it had to send for that. */
export async function sendParts(parts: Part[], archive: NewObject, store: Store, signal: AbortSignal): Promise<number> {
  let relayed = 0;
  const copy = async (part: Part, index: number): Promise<void> => {
    if ('copy' in part) await archive.copyPart(index, part.copy);
  };
  const relay = async (part: Part, index: number): Promise<void> => {
    if ('copy' in part) return;
    const fetched: Uint8Array[][] = [];
    await forEachAtOnce(part.gather, async (segment, at) => {
      fetched[at] = 'object' in segment ? await fetchStretch(store, segment, signal) : [segment];
    });
    const bytes = concat(fetched.splice(0).flat());
    relayed += bytes.length;
    await archive.sendPart(index, bytes);
  };
  await Promise.all([forEachAtOnce(parts, copy, COPIES_AT_ONCE), forEachAtOnce(parts, relay, RELAYS_AT_ONCE)]);
  return relayed;
}
