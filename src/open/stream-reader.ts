// `readZipStream`, the public face of an archive that is read forward.

import { copyOptions } from '../engine/base/copy-options.js';
import type { ZipWarning } from '../engine/base/warnings.js';
import type { RandomAccessChannel } from '../engine/io/channel.js';
import { readRange } from '../engine/io/random-access.js';
import type { Lane } from '../engine/pool/lane.js';
import type { ZipStreamEntry } from '../engine/read/entry-types.js';
import type { ForwardArchive } from '../engine/read/forward-archive.js';
import { openArchiveSource, type ReadOptions, type StreamSource, type ZipSource } from './archive-source.js';
import { OpenedArchive } from './opened-archive.js';

/** The entries of an archive that is read forward. Leaving the loop, or the scope of `await using`, releases the source. */
export interface ZipStreamReader extends AsyncIterableIterator<ZipStreamEntry>, AsyncDisposable {
  /** What the reader has put up with so far. The list is complete once the loop has ended. */
  readonly warnings: ZipWarning[];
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
  const session = new OpenedArchive(source, copyOptions(options), openAsStream);
  const entries = entriesOf(session);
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
    [Symbol.asyncIterator]() {
      return this;
    },
    [Symbol.asyncDispose]: () => session.close(),
  };
}

async function* entriesOf(session: OpenedArchive): AsyncGenerator<ZipStreamEntry> {
  const { archive } = await session.open();
  yield* (archive as ForwardArchive).iterate();
}

async function openAsStream(source: ZipSource, options: ReadOptions, lane: Lane): Promise<StreamSource> {
  const opened = await openArchiveSource(source, options, lane);
  return 'chunks' in opened ? opened : { chunks: wholeOf(opened.channel), close: opened.close };
}

async function* wholeOf(channel: RandomAccessChannel): AsyncGenerator<Uint8Array> {
  yield* readRange(channel, 0, await channel.size());
}
