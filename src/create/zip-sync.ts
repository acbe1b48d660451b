// The call that makes an archive in memory without waiting. It is the one writer, with every job run at once.

import { environment } from '#platform';
import { hasCiphers } from '#primitives';
import { checkOptions } from '../engine/base/arguments.js';
import { asZipError, quote, ZipError } from '../engine/base/errors.js';
import { compileWildcard } from '../engine/base/wildcards.js';
import { bytesOf } from '../engine/io/source.js';
import { ArchiveWriter } from '../engine/write/archive-writer.js';
import { keepOnePerName } from '../engine/write/entry-names.js';
import { type NewEntry, sizeOf } from '../engine/write/new-entry.js';
import { MemoryOutput } from '../engine/write/output.js';
import { settingsOf } from '../engine/write/settings.js';
import { refuseSplit } from '../platform/paths.js';
import { openBlockingLane } from '../platform/threads.js';
import { inputChoice } from './input-choice.js';
import { asEntryInput, entryOf, isListing, isOneInput } from './input-entry.js';
import { isCollection } from './input-queue.js';
import { InputResolver } from './input-resolver.js';
import type { EntryInput, ZipInput } from './input-types.js';
import { ONLY_FOR_ZIP, type ZipOptions, type ZipSyncInput, type ZipSyncOptions } from './options.js';
import { isFile } from './web-files.js';

/**
 * Like `zipBytes`, and with the same bytes, for content in memory. It keeps the calling thread until it is done.
 *
 * @example
 * ```js
 * import { unzipBytes, zipBytesSync } from 'zipflume';
 *
 * const archive = zipBytesSync(Object.entries({ 'a.txt': 'text' }), { level: 9 });
 * console.log([...(await unzipBytes(archive)).keys()].join()); // → a.txt
 * ```
 */
export function zipBytesSync(inputs: ZipSyncInput | Iterable<ZipSyncInput>, options: ZipSyncOptions = {}): Uint8Array {
  options = checkOptions(options);
  refuseWaitingOptions(options);
  const lane = openBlockingLane(options);
  try {
    const settings = settingsOf(options, environment(), undefined);
    refuseSplit(settings);
    const output = new MemoryOutput(lane);
    const writer = new ArchiveWriter(output, settings, lane);
    const resolver = new InputResolver(options, lane, undefined, '', inputChoice(options, '', compileWildcard));
    const preamble = bytesOf(options.preamble);
    if (preamble) writer.addToPreamble(preamble);
    const listed = isOneInput(inputs) ? [inputs as ZipInput] : (inputs as Iterable<ZipInput>);
    let entries: Iterable<NewEntry> = entriesOf(listed, resolver);
    // An iterator may reuse its buffer, so only the entries of a collection can wait.
    if (isCollection(listed) && (settings.duplicates === 'last' || options.onProgress)) {
      const all = new Map<string, NewEntry>();
      keepOnePerName(all, entries, settings.duplicates, lane.warnings);
      entries = [...all.values()];
      writer.expect([...entries].reduce((sum, entry) => sum + (sizeOf(entry) ?? 0), 0));
    }
    for (const entry of entries) if (writer.names.admit(entry)) writer.addAdmitted(entry);
    resolver.checkIncludesMatched();
    writer.finish();
    return output.cursor.take();
  } catch (error) {
    const tooLarge = 'The archive is too large for one buffer; write it to a stream instead';
    throw lane.fail(error instanceof RangeError ? asZipError(error, 'LIMIT_EXCEEDED', tooLarge) : error);
  } finally {
    lane.close();
  }
}

function mustWait(what: string): ZipError {
  return new ZipError('INVALID_ARGUMENT', `zipBytesSync cannot wait for ${what}. Use zipBytes.`);
}

function refuseWaitingOptions(options: ZipOptions): void {
  const { encoding = 'utf-8', preamble, password, encryption } = options;
  for (const name of [...ONLY_FOR_ZIP, 'base', 'gitignore'])
    if ((Reflect.get(options, name) ?? false) !== false) throw mustWait(`what the option ${name} needs`);
  if (!/^utf[-_]?8$/i.test(encoding)) throw mustWait(`the tables of the encoding ${quote(String(encoding))}`);
  if (preamble !== undefined && !bytesOf(preamble)) throw mustWait('a preamble that is not bytes');
  if (password !== undefined && encryption !== 'zipcrypto' && !hasCiphers())
    throw mustWait('the ciphers, which this runtime loads on first use');
}

function* entriesOf(inputs: Iterable<ZipInput>, resolver: InputResolver): Generator<NewEntry> {
  if (!(Symbol.iterator in inputs)) throw mustWait('an async iterable');
  for (const given of inputs) {
    const input: EntryInput = asEntryInput(given);
    if (input.path !== undefined || isListing(given) || isFile(given)) throw mustWait('a file, a folder or a listing');
    const entry = entryOf(input);
    if (entry.content.kind !== 'bytes') throw mustWait(`the data of ${quote(entry.name)}, which is not text or bytes`);
    const chosen = resolver.chosen(entry, true);
    if (chosen) yield chosen;
  }
}
