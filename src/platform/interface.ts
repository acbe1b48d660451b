// All that differs between runtimes, apart from the engine's own `#primitives`. It is imported as `#platform`, and the
// build puts a runtime's implementation in its place, so the code above never asks where it runs.
import type { FileHandle } from 'node:fs/promises';
import type { SpillStore } from '../engine/io/channel.js';
import type { OpenSource } from '../engine/io/source.js';
import type { Host } from '../engine/pool/host.js';
import type { InspectedFile } from '../engine/pool/job.js';
import type { Lane } from '../engine/pool/lane.js';
import type { NewEntry } from '../engine/write/new-entry.js';
import type { Environment } from '../engine/write/settings.js';
import type {
  FileDestinationOptions,
  FileIdentity,
  OpenDestination,
  PathFacts,
  SeekableSource,
  Transport,
  UnseekableFile,
  WalkRoot,
  WalkRules,
} from './types.js';

// Threads and limits

/** How the pool starts threads. It is asked for once. */
export declare function createHost(): Host;

/** How many threads can run at once, within a container's quota. */
export declare function availableCpus(): number;

/** The bytes of memory that this process could still take, within a container's limit. */
export declare function availableMemory(): number;

/** The most bytes that the JavaScript heap may take, or Infinity if that is unknown. */
export declare function heapLimit(): number;

/** What the system says about the defaults of a new archive. */
export declare function environment(): Environment;

/** Scratch space for bytes that may not fit in memory. */
export declare function createSpillStore(): SpillStore;

// Files as sources and destinations

/** Checks a path or a file URL. `name` says what it is for, in an error. */
export declare function toPath(name: string, value: string | URL): string;

export declare function exists(path: string): boolean;

/** False also if either cannot be reached, which is reported when it is opened. */
export declare function isSameFile(first: string | URL, second: string | URL): boolean;

/** Opens an archive in a file, with the other parts if it is split. One who `salvages` does without some. */
export declare function openFileSource(
  file: string | URL | FileHandle,
  lane: Lane,
  salvages: boolean,
): Promise<SeekableSource | UnseekableFile>;

/** Opens a file to write an archive to. At a path, the archive appears only when it is whole. */
export declare function openFileDestination(
  file: string | URL | FileHandle,
  options: FileDestinationOptions,
  lane: Lane,
): Promise<OpenDestination>;

/** A file stream, or standard output that is redirected, may lead into a folder that is being archived. */
export declare function filesBehind(stream: unknown): Promise<FileIdentity[]>;

/** The content of a file, in order. */
export declare function streamFile(path: string): AsyncIterable<Uint8Array>;

/** The whole of a small file, which must be as it was inspected. It blocks, and names `entry` in its errors. */
export declare function loadFile(file: InspectedFile, entry: string): Uint8Array;

// Files as inputs

/** The absolute path of the folder that inputs are relative to. */
export declare function resolveFolder(cwd: string | URL | undefined): string;

/** Where an input is, and the name that it gets unless it is given one. */
export declare function locateInput(path: string | URL, cwd: string): { path: string; name: string };

/** A glob that is typed as a path from outside loses what the name of such a path loses. */
export declare function globOfNames(glob: string, cwd: string): string;

/** Throws if the path cannot be reached. */
export declare function inspectPath(input: { path: string; name: string }, followLink: boolean): PathFacts;

/** The entries of a path and of all below it, in byte order of their names. */
export declare function walk(root: WalkRoot, rules: WalkRules): AsyncGenerator<NewEntry[]>;

/** The entry of the root alone. Undefined if it gives none. */
export declare function rootEntry(root: WalkRoot, rules: WalkRules): NewEntry | undefined;

/** Gives a test for the paths that Git would ignore. Outside a repository, the rules start at `cwd`. */
export declare function loadGitignore(cwd: string): Promise<(path: string, isFolder: boolean) => boolean>;

// HTTP

/** Sends a request for which the caller gave no `fetch`. */
export declare const httpTransport: Transport;

/** Undoes a Content-Encoding that the transport left. Undefined if the encoding is unknown. */
export declare function decodeContent(
  chunks: AsyncIterable<Uint8Array>,
  encoding: string,
  signal: AbortSignal,
): Promise<OpenSource | undefined>;
