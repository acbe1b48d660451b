// Extracts an archive from memory into memory, on the calling thread and without waiting. Every rule and every check is
// that of `unzipBytes`.

import { hasCiphers } from '#primitives';
import { checkOptions, invalidArgument, passwordBytes, refuseOptions } from '../engine/base/arguments.js';
import { copyOf } from '../engine/base/bytes.js';
import { asZipError, entryError, ZipError } from '../engine/base/errors.js';
import { compileWildcard } from '../engine/base/wildcards.js';
import { plainContent } from '../engine/codec/plain-entries.js';
import { MemoryChannel } from '../engine/io/memory-channel.js';
import { bytesOf } from '../engine/io/source.js';
import { ignore } from '../engine/io/waiting.js';
import { checkMethod } from '../engine/read/decode.js';
import { decodeWhole } from '../engine/read/decode-loop.js';
import type { ListedEntry } from '../engine/read/entry.js';
import { codingOf, isKernelMethod } from '../engine/read/entry-coding.js';
import { isHollow } from '../engine/read/folder-entries.js';
import { ReadContext } from '../engine/read/options.js';
import { SeekingArchive } from '../engine/read/seeking-archive.js';
import { runSync } from '../engine/read/steps.js';
import { Selection } from '../open/selection.js';
import { openBlockingLane } from '../platform/threads.js';
import { Choice } from './choice.js';
import { Layout } from './layout.js';
import {
  DEFAULT_MAX_SIZE,
  refuseBothChoices,
  refuseVerifying,
  type UnzipBytesOptions,
  type UnzippedFiles,
  withFindings,
} from './options.js';

const ADVICE = 'use unzipBytes, which can wait';

/**
 * Like `unzipBytes` for an archive in memory, where a program cannot await. It keeps the calling thread until it is done.
 * It takes neither `encoding` nor `salvage`, decodes only stored and deflated entries, and in a browser no AES.
 *
 * @example
 * ```js
 * import { readFileSync } from 'node:fs';
 * import { unzipBytesSync } from 'zipflume';
 *
 * const files = unzipBytesSync(readFileSync('photos.zip'), { include: '*.jpg' });
 * console.log(files.size, files.get('photos/cat.jpg').length);
 * // → 3 30000
 * ```
 */
export function unzipBytesSync(source: ArrayBuffer | ArrayBufferView, options: UnzipBytesOptions = {}): UnzippedFiles {
  options = checkOptions(options);
  options.maxSize ??= DEFAULT_MAX_SIZE;
  refuseVerifying(options);
  refuseBothChoices(options);
  refuseOptions(options, ['encoding', 'salvage'], 'unzipBytesSync', ADVICE);
  const given = bytesOf(source);
  if (!given) throw invalidArgument('The source', 'bytes, unless you use unzipBytes', source);
  const lane = openBlockingLane(options);
  try {
    // A plain array, because views of a Node Buffer are slower to make.
    const bytes = new Uint8Array(given.buffer, given.byteOffset, given.length);
    const files = extract(bytes, options, new ReadContext(options, lane, undefined, () => Infinity));
    return withFindings(files, { warnings: lane.warnings.list(), lost: [] });
  } finally {
    void lane.close();
  }
}

function extract(bytes: Uint8Array, options: UnzipBytesOptions, context: ReadContext): Map<string, Uint8Array> {
  const { lane } = context;
  const refusal = (): ZipError => lane.failure ?? new ZipError('INVALID_ARGUMENT', `For this archive, ${ADVICE}.`);
  const selection = new Selection(options, compileWildcard);
  const archive = runSync(SeekingArchive.opening({ channel: new MemoryChannel(bytes), bytes }, context), refusal);
  const layout = new Layout(options, { windows: false }, context, archive);
  const choice = new Choice(archive, selection, layout, context);
  runSync(choice.survey(), refusal);
  const progress = { bytes: 0, totalBytes: choice.totals().bytesOut, entries: 0 };
  context.enforce('maxSize', progress.totalBytes);
  const files = new Map<string, Uint8Array>();
  let password: Uint8Array | undefined;
  const passwordFor = (name: string): Uint8Array => {
    password ??= askPassword(name, context);
    return password;
  };
  for (let index = 0; index < archive.count && !lane.failure; index++) {
    const row = archive.rowAt(index);
    if (!choice.takes(row)) continue;
    const record = bytes.subarray(row.offset, row.limit);
    const header = row.headers.subarray(row.headerStart, row.headerEnd);
    const plain = row.isPlain ? plainContent(header, record, true, row.contentSize) : undefined;
    const content = plain ? copyOf(plain) : judgedContent(archive, archive.entryAt(index), record, passwordFor);
    const path = layout.claimedBy(row);
    if (content && path !== undefined && row.type !== 'directory') files.set(path, content);
    progress.bytes += row.contentSize;
    progress.entries++;
    if (options.onProgress) lane.report(options.onProgress, { ...progress, entry: row.name });
  }
  if (lane.failure) throw lane.failure;
  return files;
}

/** Undefined for a folder. */
function judgedContent(
  archive: SeekingArchive,
  entry: ListedEntry,
  record: Uint8Array,
  passwordFor: (name: string) => Uint8Array,
): Uint8Array | undefined {
  const packed = archive.packedIn(record, entry);
  if (isHollow(entry)) return undefined;
  const coding = codingOf(entry);
  checkMethod(coding);
  if (!isKernelMethod(coding.method))
    throw entryError('UNSUPPORTED_METHOD', entry.name, `is compressed with ${entry.method}: ${ADVICE}.`);
  const password = coding.cipher && passwordFor(entry.name);
  if (coding.cipher?.kind === 'aes' && !hasCiphers())
    throw entryError('UNSUPPORTED_ENCRYPTION', entry.name, `needs AES, which this runtime loads on demand: ${ADVICE}.`);
  return decodeWhole(coding, packed, password);
}

function askPassword(name: string, context: ReadContext): Uint8Array {
  const given = context.givenPassword(name);
  try {
    const answer = typeof given === 'function' ? given() : given;
    if (!(answer instanceof Promise)) return passwordBytes(answer);
    answer.catch(ignore);
  } catch (error) {
    throw asZipError(error, 'CONSUMER_FAILED', 'The password function failed');
  }
  throw new ZipError('INVALID_ARGUMENT', `The password function gives a promise: ${ADVICE}.`);
}
