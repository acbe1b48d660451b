import { isSameFile } from '#platform';
import { copiedEntry } from '../edit/copied-entry.js';
import { preambleAndCommentOf } from '../edit/edited-archive.js';
import { invalidArgument, refuseOptions } from '../engine/base/arguments.js';
import { quote, reworded, ZipError } from '../engine/base/errors.js';
import { tidyName } from '../engine/base/name-parts.js';
import type { ListedEntry } from '../engine/read/entry.js';
import type { DecodeOptions } from '../engine/read/options.js';
import type { SeekingArchive } from '../engine/read/seeking-archive.js';
import type { HttpOptions } from '../http/options.js';
import type { ZipSource } from '../open/archive-source.js';
import { OpenedArchive } from '../open/opened-archive.js';
import { Selection } from '../open/selection.js';
import { isHttpUrl, isPath } from '../platform/paths.js';
import type { ZipDestination } from './destination.js';
import { ONLY_FOR_ZIP, type WriterOptions, type ZipResult, ZipSession } from './zip-session.js';

/** Options of `merge`. `encoding` is that of legacy names in the sources, which are then written as UTF-8. */
export interface MergeOptions
  extends Pick<
      WriterOptions,
      'exclude' | 'force' | 'comment' | 'align' | 'zip64' | 'split' | 'preamble' | 'onProgress'
    >,
    Pick<DecodeOptions, 'encoding' | 'maxEntries' | 'maxDirectorySize'>,
    HttpOptions {}

/**
 * Joins archives without recompressing them. Where names repeat, a later source wins, in the place of the earlier. With
 * `force`, the destination may be one of the sources, so that `exclude` deletes entries. It then keeps its comment and
 * preamble.
 */
export async function merge(
  sources: readonly ZipSource[],
  destination: ZipDestination,
  options: MergeOptions = {},
): Promise<ZipResult> {
  if (!Array.isArray(sources)) throw invalidArgument('sources', 'an array', sources);
  refuseOptions(options, [...ONLY_FOR_ZIP, 'password', 'method', 'level'], 'merge', 'it copies entries as they are');
  const session = new ZipSession({ ...options, encoding: undefined });
  const { signal } = session.lane;
  const readers: OpenedArchive[] = [];
  const closeReaders = (): Promise<unknown> => Promise.all(readers.map((reader) => reader.close()));
  try {
    for (const source of sources) readers.push(new OpenedArchive(source, { ...options, signal }));
    const open = (index: number): Promise<SeekingArchive> =>
      (readers[index] as OpenedArchive).openSeeking(true).catch((error) => {
        throw aboutSource(error, sources[index], index);
      });
    const own = options.force
      ? sources.findIndex(
          (source) => isPath(source) && !isHttpUrl(source) && isPath(destination) && isSameFile(source, destination),
        )
      : -1;
    const old = own < 0 ? undefined : await session.attempt(() => open(own));
    await session.open(destination, old && (await session.attempt(() => preambleAndCommentOf(old))));
    await session.attempt(async () => {
      const { writer } = session;
      const selection = await Selection.create({ exclude: options.exclude });
      const winners = new Map<string, ListedEntry>();
      for (const index of readers.keys()) {
        const archive = old && index === own ? old : await open(index);
        for (const entry of archive.entries) {
          if (selection.has(entry.name)) winners.set(tidyName(entry.name), entry);
        }
      }
      // Some archives list their own root.
      winners.delete('');
      writer.expect([...winners.values()].reduce((sum, { size }) => sum + size, 0));
      for (const entry of winners.values()) await writer.add([await copiedEntry(entry)]);
    });
    // Windows cannot replace a file that is open.
    await closeReaders();
    return await session.finish('close');
  } finally {
    await closeReaders();
  }
}

/** With several sources, the user must learn which one is at fault. A URL is only counted, as it may hold a secret. */
function aboutSource(error: unknown, source: unknown, index: number): unknown {
  if (!(error instanceof ZipError)) return error;
  const label = isPath(source) && !isHttpUrl(source) ? quote(String(source)) : index + 1;
  return reworded(error, (facts) => `Source ${label}: ${facts}`);
}
