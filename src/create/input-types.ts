// What callers can put into an archive.
import type { ByteSource } from '../engine/io/source.js';
import type { EntryDetails } from '../engine/write/options.js';

/** Bytes in any form, or a Fetch API response, whose status must be a success. */
export type EntrySource = ByteSource | Response;

/** An entry's content. Without `prefetch`, a function is called only when the entry's turn comes. */
export type EntryData = EntrySource | (() => EntrySource | Promise<EntrySource>);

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

/** A `File`, which gives the entry its name and time. */
export interface FileInput extends Blob {
  readonly name: string;
  readonly lastModified: number;
  readonly webkitRelativePath?: string;
}

/** A file or directory handle of the File System API. A directory is added with all that it holds. */
export interface HandleInput {
  readonly kind: 'file' | 'directory';
  readonly name: string;
}

/** A path, an entry, a pair of name and content, a `File` or handle, or a listing such as `s3Objects` gives. */
export type ZipInput =
  | string
  | URL
  | EntryInput
  | readonly [name: string, data: EntryData]
  | FileInput
  | HandleInput
  | AsyncIterable<EntryInput>;

/** One input or many. An iterable is read only as fast as the archive is written. */
export type ZipInputs = ZipInput | Iterable<ZipInput> | AsyncIterable<ZipInput>;

/** How paths become entries. */
export interface InputOptions {
  /** The folder that paths, and so names, are relative to. Default: the current one. */
  cwd?: string | URL;
  /** Globs for the names to add; a folder's name takes all that it holds. Default: all. */
  include?: string | readonly string[];
  /** Leaves out `.git`, and the paths that `.gitignore` files tell Git to ignore. */
  gitignore?: boolean;
  /**
   * Calls up to this many `data` functions before their turn, and reads the start of what they give, so that slow sources
   * open side by side. A source that then has to wait for seconds is cancelled, and its function called again at its turn.
   */
  prefetch?: number;
  /** Globs for names in the archive to leave out. One without a slash matches at any depth. */
  exclude?: string | readonly string[];
  /** Puts every file at the top of the archive, under the last part of its name, and leaves out folders. */
  flatten?: boolean;
  /**
   * Which of two inputs with one name counts, and which of two such entries of a `base`. `last` needs all inputs at
   * once, as in an array. One file that is named twice is added once in any case. Default: `refuse`.
   */
  duplicates?: 'refuse' | 'first' | 'last';
  /** Adds what links point to, in place of the links. One that leads nowhere stays a link, with a warning. */
  followLinks?: boolean;
  /** Leaves out and reports files and folders that cannot be opened, in place of failing. */
  skipUnreadable?: boolean;
}
