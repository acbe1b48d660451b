// Compresses copied entries again. The one writer packs a group of them into a scratch archive, on every core, and each
// is then copied from there or from its old archive, whichever has it smaller.

import { createSpillStore } from '#platform';
import { hasDecoder } from '../engine/codec/methods.js';
import { Method } from '../engine/format/constants.js';
import { withReadCache } from '../engine/io/read-cache.js';
import type { ListedEntry } from '../engine/read/entry.js';
import { isKernelMethod } from '../engine/read/entry-coding.js';
import { ReadContext } from '../engine/read/options.js';
import { SeekingArchive } from '../engine/read/seeking-archive.js';
import { ArchiveWriter } from '../engine/write/archive-writer.js';
import type { NewEntry, StreamContent } from '../engine/write/new-entry.js';
import { commonAlignmentOf } from './alignment.js';
import { copiedEntry, mustStayStored, withAlignment } from './copied-entry.js';

/** An old entry, and what would be written if it were only copied. */
export interface Copy {
  old: ListedEntry;
  entry: NewEntry;
}

/** The threads run dry at the end of each group, and a group's packed data waits in scratch space. */
const GROUP = { bytes: 64 * 1024 * 1024, entries: 8192 };

export async function addRecompressed(writer: ArchiveWriter, copies: AsyncIterable<Copy>): Promise<void> {
  let group: Copy[] = [];
  let bytes = 0;
  for await (const copy of copies) {
    group.push(copy);
    bytes += copy.old.size;
    if (bytes < GROUP.bytes && group.length < GROUP.entries) continue;
    await addGroup(writer, group);
    [group, bytes] = [[], 0];
  }
  await addGroup(writer, group);
}

async function addGroup(writer: ArchiveWriter, group: Copy[]): Promise<void> {
  const { lane, settings } = writer;
  const { level, sozip } = settings.options;
  const chosen: Copy[] = [];
  for (const copy of group) {
    // New data would cost an entry its index.
    const keepsIndex = !sozip && level !== 0 && (await hasIndex(copy.entry));
    if (!keepsIndex && canBePackedAgain(copy, writer)) chosen.push(copy);
  }
  if (level === 0 || chosen.length === 0) {
    for (const copy of chosen) if (copy.old.methodId !== Method.store) copy.entry = await asStored(copy);
    return writer.add(group.map(({ entry }) => entry));
  }
  const scratch = createSpillStore();
  try {
    const plain = {
      ...settings,
      options: { level, sozip, extras: false },
      zip64: 'always-compatible',
      partSize: Infinity,
    } as const;
    const packer = new ArchiveWriter({ write: (bytes) => scratch.write(bytes) }, plain, lane);
    await packer.add(
      chosen.map(({ old }, index) => ({
        name: `${index}`,
        type: 'file',
        content: contentOf(old),
        // A stated size may have lost its high bits.
        details: old.mayWrap ? {} : { size: old.size },
      })),
    );
    await packer.finish();
    const packed = await SeekingArchive.open({ channel: withReadCache(scratch) }, await ReadContext.create({}, lane));
    for (const [index, copy] of chosen.entries()) {
      const candidate = packed.entryAt(index);
      const repacked = { ...copy.entry, content: (await copiedEntry(candidate)).content };
      const gainsIndex = sozip && (await hasIndex(repacked)) && !(await hasIndex(copy.entry));
      if (gainsIndex || candidate.compressedSize < copy.old.compressedSize) copy.entry = repacked;
    }
    await writer.add(group.map(({ entry }) => entry));
  } finally {
    await scratch.close();
  }
}

function canBePackedAgain({ old, entry }: Copy, { lane }: ArchiveWriter): boolean {
  if (old.type !== 'file' || old.size === 0 || entry.content.kind !== 'raw') return false;
  if (!canBeDecoded(old)) {
    const why = old.encryption ? 'is encrypted' : `has the method ${old.method}`;
    lane.warnings.addForEntry('DOUBTFUL_ARGUMENT', old.name, `${why}, so it is copied and not recompressed.`);
    return false;
  }
  return !mustStayStored(old, entry.original?.align ?? 1);
}

export function canBeDecoded({ encryption, methodId }: ListedEntry): boolean {
  return !encryption && (isKernelMethod(methodId) || hasDecoder(methodId));
}

async function hasIndex({ content }: NewEntry): Promise<boolean> {
  return content.kind === 'raw' && (await content.index?.()) !== undefined;
}

function contentOf(old: ListedEntry): StreamContent {
  return { kind: 'stream', open: () => old.owner.content(old) };
}

/** It joins the entries that an aligned archive keeps aligned. */
export async function asStored({ old, entry }: Copy): Promise<NewEntry> {
  if (old.mayWrap) await (old.owner as SeekingArchive).measure(old);
  const aligned = withAlignment(entry, await commonAlignmentOf(old.owner as SeekingArchive));
  const details = { ...entry.details, method: 'store', size: old.size, crc32: old.crc32 } as const;
  return { ...aligned, content: contentOf(old), details };
}
