// The options of the calls that write an archive, and which of them rule each other out.
import type { BaseOptions } from '../edit/edit.js';
import { cannotCombine } from '../engine/base/arguments.js';
import { withRemedy, ZipError } from '../engine/base/errors.js';
import { option, remedy } from '../engine/base/remedies.js';
import type { ByteSource } from '../engine/io/source.js';
import type { ArchiveOptions } from '../engine/write/options.js';
import type { WorkOptions } from '../platform/threads.js';
import type { PackageOptions } from '../signing/write-package.js';
import type { EntryInput, InputOptions } from './input-types.js';

/** Options of `ZipWriter.open`. */
export interface WriterOptions extends ArchiveOptions, InputOptions, WorkOptions {
  /** Replaces an archive that is already at the path, once the new one is whole. */
  force?: boolean;
  /** Bytes to stand before the archive, such as a launcher script: a path, bytes or a stream. Offsets include them. */
  preamble?: string | URL | Exclude<ByteSource, string>;
}

/** Options of `zip`. */
export interface ZipOptions extends WriterOptions, PackageOptions, Omit<BaseOptions, 'duplicates'> {
  /** Brings the archive at the path up to date: adds the inputs, compresses only what changed, and keeps the rest. */
  update?: boolean;
}

/** Options of `zipStream` and `zipBytes`. */
export type ZipStreamOptions = Omit<ZipOptions, 'force' | 'update' | 'split'>;

/** An input of `zipBytesSync`: an entry or a pair of name and content, whose content is text or bytes. */
export type ZipSyncInput =
  | (Omit<EntryInput, 'path' | 'data' | 'recursive'> & { data?: BytesInMemory })
  | readonly [name: string, data: BytesInMemory];

type BytesInMemory = string | ArrayBuffer | ArrayBufferView;

/** Options of `zipBytesSync`. */
export interface ZipSyncOptions
  extends Omit<ArchiveOptions, 'split' | 'encoding'>,
    Pick<InputOptions, 'include' | 'exclude' | 'flatten' | 'duplicates'>,
    Omit<WorkOptions, 'threads'> {
  /** Bytes to stand before the archive, such as a launcher script. Offsets include them. */
  preamble?: Uint8Array;
}

/** What only `zip` can do, since it knows all inputs before it writes. */
export const ONLY_FOR_ZIP = ['update', 'signKey', 'first', 'packageName', 'packageVersion'];

export function hasPriorities({ first = [] }: ZipOptions): boolean {
  return [first].flat().length > 0;
}

export function checkCombinations(options: ZipOptions): void {
  const { signKey, update, base, split, preamble, packageName, packageVersion } = options;
  const edit = update ? 'update' : base !== undefined && 'base';
  if (update && base !== undefined) throw cannotCombine('update', 'base', 'an update starts from its destination');
  if (update && split !== undefined)
    throw cannotCombine('update', 'split', 'the parts cannot be swapped in at one stroke');
  if (edit && hasPriorities(options)) throw cannotCombine('first', edit, 'the entries keep their order');
  if (signKey === undefined) {
    if ((packageName ?? packageVersion) === undefined) return;
    const error = new ZipError('INVALID_ARGUMENT', 'A package name or version is kept in the signed manifest.');
    throw withRemedy(error, remedy`Give ${option('signKey')}.`);
  }
  if (edit) throw cannotCombine('signKey', edit, 'a package is signed as a whole. Zip all its files again');
  if (split !== undefined) throw cannotCombine('signKey', 'split', 'a package is installed from one file');
  if (preamble !== undefined) throw cannotCombine('signKey', 'preamble', 'a package starts with its manifest');
}
