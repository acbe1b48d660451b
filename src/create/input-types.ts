// What callers can put into an archive.
import type { ByteSource } from '../engine/io/source.js';
import type { EntryDetails } from '../engine/write/options.js';

/** An entry's content. A function is called only when the entry's turn comes, so nothing is opened early. */
export type EntryData = ByteSource | (() => ByteSource | Promise<ByteSource>);

/** One entry, or with the `path` of a folder, a tree of them. */
export interface EntryInput extends EntryDetails {
  /** Relative, with `/` between folders. Ending in `/` and without content, it makes a folder. Default: the path. */
  name?: string;
  /** A file, folder or link on disk, which gives the type, time, mode and, unless `data` does, the content. */
  path?: string | URL;
  /** The content. A string is written as UTF-8. */
  data?: EntryData;
  /** Makes the entry a symbolic link. */
  linkTarget?: string;
  /** False adds a folder without what it holds. */
  recursive?: boolean;
}

/** A path, or an entry. */
export type ZipInput = string | URL | EntryInput;

/** One input or many. An iterable is read only as fast as the archive is written. */
export type ZipInputs = ZipInput | Iterable<ZipInput> | AsyncIterable<ZipInput>;

/** How paths become entries. */
export interface InputOptions {
  /** The folder that paths, and so names, are relative to. Default: the current one. */
  cwd?: string | URL;
  /** Globs for names to leave out. One without a slash matches at any depth. */
  exclude?: string | readonly string[];
  /** Adds what links point to, in place of the links. */
  followLinks?: boolean;
  /** Leaves out and reports files and folders that cannot be opened, in place of failing. */
  skipUnreadable?: boolean;
}
