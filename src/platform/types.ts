// The values that pass through the platform interface.

import type { Charset } from '../engine/format/charset.js';
import type { ByteSource, OpenSource } from '../engine/io/source.js';
import type { Lane } from '../engine/pool/lane.js';
import type { ArchiveSource } from '../engine/read/locate.js';
import type { SourceFile } from '../engine/read/location.js';
import type { EntryDetails } from '../engine/write/options.js';
import type { ArchiveSink } from '../engine/write/output.js';

export interface SeekableSource extends ArchiveSource {
  fd?: number;
  close(): Promise<void>;
}

/** A path or an open file that has no random access, such as a pipe. */
export interface UnseekableFile {
  stream: ByteSource;
}

/** A file, whatever its path. */
export interface FileIdentity {
  readonly ino: number;
  readonly dev: number;
}

export interface OpenDestination {
  /** The files that the archive is written to, which must not become part of it. */
  readonly ownFiles?: readonly FileIdentity[];
  readonly sink: ArchiveSink;
  /** Ends a whole archive, but leaves open what the caller opened. */
  release(): Promise<void>;
  /** Closes what `release` left open. */
  closeReleased?(): Promise<void>;
}

/** The old archives that a new one is made from. A destination that is one of them replaces only what was read. */
export interface MadeFrom {
  /** As the caller gave them. */
  readonly given: readonly unknown[];
  readonly files: readonly SourceFile[];
  /** Set for an update, which has looked at its destination even if it found no archive there. */
  readonly isUpdate: boolean;
}

export interface FileDestinationOptions {
  madeFrom?: MadeFrom | undefined;
  replace: boolean;
  partSize: number;
}

/** What the file system says of one path. */
export interface PathFacts {
  kind: 'file' | 'directory' | 'other';
  size: number;
  modified: number;
  mode: number;
}

/** Something that a walk met and left out. */
export interface SkippedItem {
  /** Where it is. */
  path: string;
  /** Why it was left out. */
  reason: 'socket' | 'fifo' | 'device' | 'missing' | 'unreadable' | 'the archive itself';
}

export interface WalkRules {
  lane: Lane;
  followLinks: boolean;
  skipUnreadable: boolean;
  isExcluded(name: string): boolean;
  /**
   * Set if items are chosen by more than `isExcluded`. It is asked about the root and each item that is not excluded,
   * before anything is reported of it. `only-enter` walks a folder without giving its own entry.
   */
  choose?: ((name: string, path: string, isFolder: boolean) => 'add' | 'only-enter' | 'leave-out') | undefined;
  /** The encoding of names on disk that are not UTF-8, if the caller has named one. */
  charset?: Charset | undefined;
  isOutput(inode: number, device: number): boolean;
  onSkip(item: SkippedItem): void;
}

export interface WalkRoot {
  path: string;
  /** Without a trailing slash. With '', a folder gives only its contents. */
  name: string;
  details: EntryDetails;
  recursive: boolean;
}

export interface RawReply {
  status: number;
  header(name: string): string | undefined;
  body: OpenSource;
  /** Whether the body comes with its Content-Encoding already undone, as it does from fetch. */
  decoded: boolean;
  /** Set if CORS may have hidden any header but Content-Length, Content-Type and Last-Modified. */
  hidesHeaders?: boolean;
  /** The proxy that the request went through, and whether the answer is known to be that proxy's own. */
  proxy?: { host: string; refused: boolean } | undefined;
}

/** Follows no redirect, except in a browser. The signal ends the request at any stage. */
export type Transport = (url: URL, headers: Record<string, string>, signal: AbortSignal) => Promise<RawReply>;
