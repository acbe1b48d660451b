// Divides the objects of an archive into jobs. Where the cuts fall never shows in the archive's bytes.
import { ZipError } from '../engine/base/errors.js';
import { CHUNK_BYTES } from '../engine/codec/deflate.js';
import { longestDeflated } from '../engine/write/packing.js';
import type { NamedObject } from '../s3/object-entries.js';
import { LARGEST_PART, MOST_PARTS, SMALLEST_PART } from '../s3/part-sizes.js';

/** Whole objects, or with `range`, whole chunks of one object. */
export interface PlannedJob<Item extends { size: number } = NamedObject> {
  objects: Item[];
  range?: { start: number; end: number } | undefined;
  /** The size of the job's content. */
  bytes: number;
  /** The size of the content of all jobs before it. */
  bytesBefore: number;
}

const MIB = 1024 * 1024;
/** The request for an object takes about as long as this many of its bytes. */
const BYTES_PER_REQUEST = 64 * 1024;
/** Enough jobs to share out evenly, large enough that most pieces reach 5 MiB, small enough to lose without regret. */
const USUAL = { jobs: 64, smallest: 32 * MIB, largest: 256 * MIB };
/** Each piece takes a part, and the groups of small objects between large objects can make half as many jobs again. */
const MOST_FULL_JOBS = 3000;
/** More than the headers of an entry take, apart from long comments and extra fields. */
const HEADER_BYTES = 1200;

const weightOf = ({ size }: { size: number }): number => size + BYTES_PER_REQUEST;

/** The size of jobs: `wanted` or the usual one, but never so small that the pieces outnumber the parts of an upload. */
export function jobSizeFor(objects: readonly { size: number }[], wanted: number | undefined): number {
  const total = objects.reduce((sum, object) => sum + weightOf(object), 0);
  const usual = Math.min(Math.max(total / USUAL.jobs, USUAL.smallest), USUAL.largest);
  return Math.ceil(Math.max(wanted ?? usual, total / MOST_FULL_JOBS) / CHUNK_BYTES) * CHUNK_BYTES;
}

/** `jobSize` is a whole number of chunks, and more than the writer reads ahead in a stream. */
export function planJobs<Item extends { size: number }>(objects: readonly Item[], jobSize: number): PlannedJob<Item>[] {
  const jobs: PlannedJob<Item>[] = [];
  let bytesBefore = 0;
  let group: PlannedJob<Item> | undefined;
  let groupWeight = 0;
  for (const object of objects) {
    const ranges = Math.floor(object.size / jobSize);
    if (ranges >= 2) {
      const chunks = Math.floor(object.size / CHUNK_BYTES);
      const cutAt = (index: number): number =>
        index === ranges ? object.size : Math.floor((chunks * index) / ranges) * CHUNK_BYTES;
      for (let index = 0; index < ranges; index++) {
        const [start, end] = [cutAt(index), cutAt(index + 1)];
        jobs.push({ objects: [object], range: { start, end }, bytes: end - start, bytesBefore: bytesBefore + start });
      }
      group = undefined;
    } else {
      if (!group || groupWeight >= jobSize) {
        group = { objects: [], bytes: 0, bytesBefore };
        groupWeight = 0;
        jobs.push(group);
      }
      group.objects.push(object);
      group.bytes += object.size;
      groupWeight += weightOf(object);
    }
    bytesBefore += object.size;
  }
  return jobs;
}

/** Refuses, before any work is done, jobs whose pieces might need more parts than one upload has. */
export function checkJoinable(jobs: readonly PlannedJob<{ size: number }>[]): void {
  let parts = 1;
  for (const { objects, range, bytes } of jobs) {
    parts += Math.ceil((longestDeflated(bytes) + objects.length * HEADER_BYTES) / LARGEST_PART);
    // A descriptor takes a part of its own, and each entry a share of the directory's parts.
    parts += (range?.start === 0 ? 1 : 0) + (objects.length * HEADER_BYTES) / 8 / SMALLEST_PART;
  }
  if (parts <= MOST_PARTS) return;
  const problem = `The archive could need ${Math.ceil(parts)} parts, and one upload may have ${MOST_PARTS}.`;
  throw new ZipError('LIMIT_EXCEEDED', `${problem} Make several archives.`);
}
