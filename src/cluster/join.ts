// Joins pieces into the archive. The store copies all that can be a part by itself, and only the rest passes through here.
import { concat } from '../engine/base/bytes.js';
import type { NewObject } from '../s3/new-object.js';
import { LARGEST_PART, SMALLEST_PART } from '../s3/part-sizes.js';
import type { Store } from '../s3/store.js';
import { fetchStretch, type Stretch } from '../s3/stored-object.js';

/** A stretch of the archive, in the store or in memory. */
export type Segment = Stretch | Uint8Array;

/** One part of the upload. */
export type Part = { copy: Stretch } | { gather: Segment[] };

const PARTS_AT_ONCE = 16;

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

/** Runs `work` for every item, a few at a time. After a failure it starts no more. */
export async function forEachAtOnce<Item>(
  items: readonly Item[],
  work: (item: Item, index: number) => Promise<unknown>,
): Promise<void> {
  let next = 0;
  const takeTurns = async (): Promise<void> => {
    try {
      for (let index = next++; index < items.length; index = next++) await work(items[index] as Item, index);
    } catch (error) {
      next = items.length;
      throw error;
    }
  };
  await Promise.all(Array.from({ length: PARTS_AT_ONCE }, takeTurns));
}

/** Gives the upload all its parts, and resolves to the number of bytes that it had to send for that. */
export async function sendParts(parts: Part[], archive: NewObject, store: Store, signal: AbortSignal): Promise<number> {
  let relayed = 0;
  await forEachAtOnce(parts, async (part, index) => {
    if ('copy' in part) return archive.copyPart(index, part.copy);
    const fetched: Uint8Array[][] = [];
    await forEachAtOnce(part.gather, async (segment, at) => {
      fetched[at] = 'object' in segment ? await fetchStretch(store, segment, signal) : [segment];
    });
    const bytes = concat(fetched.flat());
    relayed += bytes.length;
    return archive.sendPart(index, bytes);
  });
  return relayed;
}
