// An uncompressed archive whose length is known in advance, and any range of which can be produced alone. The layout
// comes from a dry run of the writer itself, so the prediction cannot drift from what is sent.

import { createSha256 } from '#primitives';
import type { NewArchive } from '../create/new-archive.js';
import { utf8 } from '../engine/base/bytes.js';
import { CHUNK_BYTES } from '../engine/codec/deflate.js';
import type { WritableChannel } from '../engine/io/channel.js';
import { ignore } from '../engine/io/waiting.js';
import type { Lane } from '../engine/pool/lane.js';
import type { ArchiveWriter } from '../engine/write/archive-writer.js';
import { checksum, readChunks, readThrough } from '../engine/write/chunk-reads.js';
import { headersOnly } from '../engine/write/headers-only.js';
import { type FileContent, type NewEntry, sizeOf } from '../engine/write/new-entry.js';
import { sizeMismatch } from '../engine/write/packing.js';
import { RangeSink } from '../engine/write/range-sink.js';
import type { ByteRange } from './conditions.js';

interface Placed {
  entry: NewEntry;
  start: number;
  end: number;
}

export class StoredArchive {
  readonly #placed: readonly Placed[];
  readonly #archive: NewArchive;
  readonly #lane: Lane;

  private constructor(
    readonly length: number,
    readonly etag: string,
    /** Whether the content could change and leave the ETag as it is. */
    readonly mayChangeUnseen: boolean,
    placed: readonly Placed[],
    archive: NewArchive,
  ) {
    this.#placed = placed;
    this.#archive = archive;
    this.#lane = archive.lane;
  }

  /** Every entry must be predictable. */
  static async plan(entries: readonly NewEntry[], archive: NewArchive): Promise<StoredArchive> {
    const { settings, lane } = archive;
    const identity = createSha256();
    const write = async (bytes: Uint8Array): Promise<number> => {
      identity.update(bytes);
      return bytes.length;
    };
    const writer = archive
      .withSettings({ options: { ...settings.options, onProgress: undefined } })
      .writerFor({ write });

    const placed: Placed[] = [];
    let mayChangeUnseen = false;
    for (const given of entries) {
      const entry = await withCheapCrc(given, lane);
      // The length is promised, so the file must be there, and no longer than it is now.
      if (entry.content.kind === 'file') Object.assign(entry.content, { mayGrow: false, maySkip: false });
      const start = writer.totals.bytesOut;
      await writer.add([headersOnly(entry, settings, entry.details.crc32 ?? 0)]);
      await writer.flush();
      // It may repeat an earlier entry, and then takes no room.
      if (writer.totals.bytesOut === start) continue;
      placed.push({ entry, start, end: writer.totals.bytesOut });
      const version = versionOf(entry);
      mayChangeUnseen ||= version === undefined;
      identity.update(utf8(`${version};`));
    }
    await writer.finish();
    // A strong tag would let a client join two versions (RFC 9110, 8.8.3).
    const etag = `${mayChangeUnseen ? 'W/' : ''}"${identity.hex().slice(0, 32)}"`;
    return new StoredArchive(writer.totals.bytesOut, etag, mayChangeUnseen, placed, archive);
  }

  /** Resolves once the range is written. A writer that is then inside an entry waits until the lane is stopped. */
  send(target: WritableChannel, range: ByteRange): Promise<void> {
    return new Promise((resolve, reject) => {
      const onEnd = async (): Promise<void> => {
        if (range.end === this.length) return;
        resolve();
        await this.#lane.guard(new Promise(ignore));
      };
      const entryEnds = new Set(this.#placed.map(({ end }) => end));
      const sink = new RangeSink(target, { ...range, entryEnds, onEnd });
      this.#write(this.#archive.writerFor(sink), range)
        .then(() => sink.release())
        .then(resolve, reject);
    });
  }

  async #write(writer: ArchiveWriter, range: ByteRange): Promise<void> {
    const reachesDirectory = range.end > (this.#placed.at(-1)?.end ?? 0);
    writer.expect(this.#placed.reduce((sum, { entry }) => sum + (sizeOf(entry) ?? 0), 0));
    // Outside the range, a CRC matters only if the central directory will show it.
    const crcOf = async (entry: NewEntry): Promise<number> =>
      entry.details.crc32 ?? (reachesDirectory ? readCrc(entry, this.#lane) : 0);
    for (const { entry, start, end } of this.#placed) {
      if (start >= range.end) break;
      const { content, details } = entry;
      const intoData = range.start - (end - (sizeOf(entry) ?? 0));
      // Whichever response carries an entry's last byte checks the caller's CRC, and so reads from the first.
      const mustCheck = details.crc32 !== undefined && end <= range.end;
      if (end <= range.start) await writer.add([headersOnly(entry, this.#archive.settings, await crcOf(entry))]);
      else if (content.kind === 'file' && intoData >= 0 && !mustCheck)
        await writer.add([this.#restOfFile(entry, content, intoData, await crcOf(entry))]);
      else await writer.add([entry]);
    }
    await (reachesDirectory ? writer.finish() : writer.flush());
  }

  #restOfFile(entry: NewEntry, content: FileContent, from: number, crc: number): NewEntry {
    const lane = this.#lane;
    const first = Math.floor(from / CHUNK_BYTES);
    async function* open(): AsyncGenerator<Uint8Array> {
      for await (const { bytes } of readChunks(lane, entry.name, content, first)) yield bytes;
    }
    return headersOnly(entry, this.#archive.settings, crc, { start: first * CHUNK_BYTES, open });
  }
}

/** What changes when the content does. Times count to the millisecond, because a header holds whole seconds. */
function versionOf({ content, details, found }: NewEntry): number | string | undefined {
  if (details.crc32 !== undefined) return details.crc32;
  if (content.kind === 'stream' && content.version !== undefined) return JSON.stringify(content.version);
  return content.kind === 'file' ? content.modified : (details.modified?.getTime() ?? found?.modified);
}

/** Content in memory gets its CRC now, so that the ETag depends on it. */
async function withCheapCrc(entry: NewEntry, lane: Lane): Promise<NewEntry> {
  const { content, details, name } = entry;
  const size = sizeOf(entry) ?? 0;
  if (size !== (details.size ?? size)) throw sizeMismatch(name, details.size ?? 0, size);
  const inMemory = content.kind === 'bytes' || (content.kind === 'stream' && content.repeatable);
  return inMemory ? { ...entry, details: { ...details, crc32: details.crc32 ?? (await readCrc(entry, lane)) } } : entry;
}

async function readCrc(entry: NewEntry, lane: Lane): Promise<number> {
  const { name, content } = entry;
  if (content.kind === 'bytes' || content.kind === 'file') return checksum(lane, name, content);
  return (await readThrough(lane, entry)).crc32;
}
