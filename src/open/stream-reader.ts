// `readZipStream`, the public face of an archive that is read forward.

import { refuseOptions } from '../engine/base/arguments.js';
import { copyOptions } from '../engine/base/copy-options.js';
import type { ZipWarning } from '../engine/base/warnings.js';
import type { ZipStreamEntry } from '../engine/read/entry-types.js';
import type { EncodingGuess } from '../engine/read/name-encoding.js';
import type { ReadOptions, ZipSource } from './archive-source.js';
import { OpenedArchive } from './opened-archive.js';

/** The entries of an archive that is read forward. Leaving the loop, or the scope of `await using`, releases the source. */
export interface ZipStreamReader extends AsyncIterableIterator<ZipStreamEntry>, AsyncDisposable {
  /** What the reader has put up with so far. The list is complete once the loop has ended. */
  readonly warnings: ZipWarning[];
  /** What `encoding: 'auto'` chose, from the first entry on. That option reads the whole stream first. */
  readonly encoding: EncodingGuess | undefined;
}

/**
 * Reads an archive forward, in bounded memory, handing out each entry as it arrives. The loop ends normally only if the
 * central directory agrees with all that came before it, so do not trust the entries until then.
 *
 * @example
 * ```js
 * import { readZipStream, zipStream } from 'zipflume';
 *
 * for await (const entry of readZipStream(zipStream({ name: 'a.txt', data: 'Hello' }))) {
 *   console.log(entry.name, await entry.text());
 * }
 * // → a.txt Hello
 * ```
 */
export function readZipStream(source: ZipSource, options: ReadOptions = {}): ZipStreamReader {
  options = copyOptions(options);
  const session = new OpenedArchive(source, options);
  const entries = entriesOf(session, options);
  const end = async (): Promise<IteratorResult<ZipStreamEntry>> => {
    await session.close();
    return entries.return(undefined);
  };
  return {
    async next() {
      const next = await session.attempt(() => entries.next());
      return next.done ? end() : next;
    },
    return: end,
    get warnings() {
      return session.lane.warnings.list();
    },
    get encoding() {
      return session.encoding;
    },
    [Symbol.asyncIterator]() {
      return this;
    },
    [Symbol.asyncDispose]: () => session.close(),
  };
}

async function* entriesOf(session: OpenedArchive, options: ReadOptions): AsyncGenerator<ZipStreamEntry> {
  refuseOptions(options, ['salvage'], 'readZipStream', 'salvage needs the whole archive. Use ZipReader');
  yield* (await session.openForward()).iterate();
}
