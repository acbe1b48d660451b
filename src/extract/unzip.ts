// The former place of `unzip`, until its importers have moved.
export { testArchive, unzip } from './disk/unzip.js';
export type { UnzipOptions, UnzipResult } from './options.js';
