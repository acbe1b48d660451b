// Chooses the entries of several archives for one, in which a later source wins.
import { quote, reworded, ZipError } from '../engine/base/errors.js';
import { tidyName } from '../engine/base/name-parts.js';
import type { Lane } from '../engine/pool/lane.js';
import type { ListedEntry } from '../engine/read/entry.js';
import type { ZipSource } from '../open/archive-source.js';
import type { OpenedArchive } from '../open/opened-archive.js';
import { Selection } from '../open/selection.js';
import { isHttpUrl, isPath } from '../platform/paths.js';
import { copiedEntry } from './copied-entry.js';
import {
  type CopyReadOptions,
  type Edit,
  entriesToCopy,
  openToCopy,
  type PreambleAndComment,
  preambleAndCommentOf,
} from './edit.js';

type Globs = Parameters<typeof Selection.create>[0];

/** `own` is the index of the source that is also the destination, or -1. That one keeps its comment and preamble. */
export async function openMerge(
  sources: readonly ZipSource[],
  own: number,
  options: CopyReadOptions & Globs,
  lane: Lane,
): Promise<Edit> {
  const readers: OpenedArchive[] = [];
  const close = async (): Promise<void> => void (await Promise.all(readers.map((reader) => reader.close())));
  try {
    for (const source of sources) readers.push(openToCopy(source, options, lane));
    const selection = await Selection.create(options);
    const winners = new Map<string, ListedEntry>();
    let outerParts: PreambleAndComment | undefined;
    for (const [index, reader] of readers.entries()) {
      try {
        const archive = await reader.openSeeking(true);
        for (const entry of entriesToCopy(archive, selection)) winners.set(tidyName(entry.name), entry);
        if (index === own) outerParts = await preambleAndCommentOf(archive);
      } catch (error) {
        throw aboutSource(error, sources[index], index);
      }
    }
    selection.checkAllMatched();
    const write: Edit['write'] = async (writer) => {
      writer.expect([...winners.values()].reduce((sum, { size }) => sum + size, 0));
      for (const entry of winners.values()) await writer.add([await copiedEntry(entry)]);
    };
    return { outerParts, write, close };
  } catch (error) {
    await close();
    throw error;
  }
}

/** With several sources, the user must learn which one is at fault. A URL is only counted, as it may hold a secret. */
function aboutSource(error: unknown, source: unknown, index: number): unknown {
  if (!(error instanceof ZipError)) return error;
  const label = isPath(source) && !isHttpUrl(source) ? quote(String(source)) : index + 1;
  return reworded(error, (facts) => `Source ${label}: ${facts}`);
}
