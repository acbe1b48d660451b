// Entries that come from an iterator. It may put every input into the same buffer or scratch file, so their content can
// change as soon as the next input is asked for. A file is held to its size and time, but one that has just been written
// can be written again before the file system's clock has moved.
import { createSpillStore, loadFile } from '#platform';
import { copyOf } from '../engine/base/bytes.js';
import { CHUNK_BYTES } from '../engine/codec/deflate.js';
import { readRange } from '../engine/io/random-access.js';
import { writeAll } from '../engine/io/sink.js';
import type { Lane } from '../engine/pool/lane.js';
import type { ArchiveWriter } from '../engine/write/archive-writer.js';
import { checksum } from '../engine/write/chunk-reads.js';
import { type FileContent, type NewEntry, type StreamContent, skippedFile } from '../engine/write/new-entry.js';
import { readSource } from '../engine/write/stream-content.js';

/** Makes the entries of one input safe from what the iterator does next. */
export interface Safeguard {
  /** Passes entries on, or others with the same content. It gives a promise only if it has to read something. */
  secure(group: NewEntry[]): NewEntry[] | Promise<NewEntry[]>;
  /** What to await before the next input is asked for. */
  settle(): Promise<void> | undefined;
}

/** For entries that go straight to the writer. */
export function writtenAtOnce(writer: () => ArchiveWriter): Safeguard {
  let mustWait = false;
  return {
    secure(given) {
      const group = withLoneFileLoaded(given, CHUNK_BYTES - 1);
      for (const { content } of group) {
        if (content.kind !== 'file') continue;
        // A large file is opened before the next input is asked for, and watched from then on.
        const isSmall = content.size < CHUNK_BYTES;
        if (content.isRecent || (isSmall && group.length === 1)) mustWait = true;
        else if (isSmall) content.mayGrow = false;
      }
      return group;
    },
    settle() {
      const read = mustWait ? writer().filesRead() : undefined;
      mustWait = false;
      return read;
    },
  };
}

/** Reads a file that stands alone at once, so that nobody need wait for its job. */
export function withLoneFileLoaded(group: NewEntry[], mostBytes: number): NewEntry[] {
  const [entry] = group;
  if (group.length > 1 || entry?.content.kind !== 'file' || entry.content.size > mostBytes) return group;
  try {
    return [{ ...entry, content: { kind: 'bytes', bytes: loadFile(entry.content, entry.name) } }];
  } catch {
    // The writer tells a file that has only grown, or may be skipped, from a fault.
    return group;
  }
}

/** For entries that wait until all inputs are known. `setsAside` says which streams cannot wait with them. */
export function keptForLater(
  spill: StreamSpill,
  lane: Lane,
  setsAside: (content: StreamContent) => boolean,
): Safeguard {
  const readNow = async (group: NewEntry[]): Promise<NewEntry[]> => {
    for (const [index, entry] of group.entries()) {
      const { name, content } = entry;
      if (content.kind === 'file') entry.content = await heldToContent(lane, name, content);
      else if (content.kind === 'stream' && setsAside(content)) group[index] = await spill.setAside(entry);
    }
    return group;
  };
  return {
    secure(group) {
      for (const { content } of group)
        if (content.kind === 'bytes' && content.bytes.length > 0) content.bytes = copyOf(content.bytes);
      return group.every(({ content }) => content.kind === 'bytes') ? group : readNow(group);
    },
    settle: () => undefined,
  };
}

async function heldToContent(lane: Lane, name: string, content: FileContent): Promise<FileContent> {
  const fixed = { ...content, mayGrow: false };
  if (!content.isRecent) return fixed;
  try {
    return { ...fixed, crc32: await checksum(lane, name, fixed) };
  } catch (error) {
    // If it may be skipped, the writer reports it.
    skippedFile(content, error);
    return fixed;
  }
}

/** Keeps content that comes only once, so that it can be read later, and more than once. */
export class StreamSpill {
  #store: ReturnType<typeof createSpillStore> | undefined;
  readonly #lane: Lane;

  constructor(lane: Lane) {
    this.#lane = lane;
  }

  async setAside(entry: NewEntry): Promise<NewEntry> {
    const { name, content, details } = entry;
    if (content.kind !== 'stream' || content.repeatable) return entry;
    this.#store ??= createSpillStore();
    const store = this.#store;
    const start = await store.size();
    for await (const piece of readSource(this.#lane, name, content.open)) await writeAll(store, piece);
    const end = await store.size();
    return {
      ...entry,
      content: { kind: 'stream', repeatable: true, open: () => readRange(store, start, end) },
      details: { ...details, size: details.size ?? end - start },
    };
  }

  async close(): Promise<void> {
    await this.#store?.close();
  }
}
