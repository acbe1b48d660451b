// What a job is: a piece of work that any thread can do, the files that it may read, and what it is expected to cost.

/** What tells that a file has changed. */
export interface FileVersion {
  size: number;
  modified: number;
}

/** A stretch of a file that a job reads by itself, so that the bytes never pass through the calling thread. */
export interface FileRegion {
  /** A path, or a descriptor that stays open until the job has ended. */
  file: string | number;
  position: number;
  length: number;
}

/** An input file as it was when it was inspected. */
export interface InspectedFile extends FileVersion {
  path: string;
  inode: number;
  /** Whether the path itself may be a link. */
  throughLink?: boolean;
  /** Whether it may have become longer. */
  mayGrow?: boolean | undefined;
}

/** File access, handed in by the platform. Both calls block, fill the start of `target`, and name `entry` in their errors. */
export interface JobFiles {
  readRegion(region: FileRegion, target: Uint8Array, entry: string): void;
  /** Any difference from what was inspected is SOURCE_CHANGED. Returns what the file is like now, if it has grown. */
  readInput(
    file: InspectedFile,
    at: number,
    length: number,
    target: Uint8Array,
    entry: string,
  ): FileVersion | undefined;
}

/**
 * Work that any thread can do. A job keeps no state between runs. The properties `bytes` and `scratch` of its input
 * and result are moved between threads, not copied, so they must be in buffers that nothing else uses.
 */
export interface Job<Input extends object, Result extends object> {
  readonly name: string;
  run(input: Input, files: JobFiles): Result;
}

export type AnyJob = Job<never, object>;

export function movedBuffers(message: object): ArrayBuffer[] {
  const { bytes, scratch } = message as { bytes?: Uint8Array | Uint8Array[]; scratch?: Uint8Array };
  const views = Array.isArray(bytes) ? [...bytes, scratch] : [bytes, scratch];
  return views.filter((view) => view?.length).map((view) => (view as Uint8Array).buffer as ArrayBuffer);
}

/** How many times longer than the default the higher levels take. The lower ones are near enough to it. */
const SLOW_LEVELS: Readonly<Record<number, number>> = { 7: 1.5, 8: 4, 9: 8 };

/**
 * Costs are counted in bytes of DEFLATE work at the default level, very roughly 10 ms for each MiB. They only steer
 * scheduling, never output.
 */
export const Cost = {
  /** Opening and closing one file. */
  file: 2048,
  /** Deriving the AES keys of one entry. */
  key: 64 * 1024,
  deflate: (bytes: number, level: number): number => bytes * (SLOW_LEVELS[level] ?? 1),
  inflate: (bytes: number): number => bytes / 5,
  /** Reading or writing bytes, with their CRC. */
  copy: (bytes: number): number => bytes / 6,
  /** A CRC of bytes in memory. */
  checksum: (bytes: number): number => bytes / 16,
} as const;
