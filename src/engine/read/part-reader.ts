// Reads a part of a listed entry without what lies before it, where that can be done: in a stored entry, also under AES,
// and in a deflated one with a SOZip index. No checksum covers such a part.
import { entryError, ZipError } from '../base/errors.js';
import { AES_MAC_BYTES, aesHeaderBytes } from '../codec/aes.js';
import { Method } from '../format/constants.js';
import { type Header, LOCAL_HEADER_BYTES, localHeaderLength } from '../format/headers.js';
import type { RandomAccessChannel } from '../io/channel.js';
import { readFully, readRange } from '../io/random-access.js';
import { withoutReadCache } from '../io/read-cache.js';
import { openSource } from '../io/source.js';
import { ByteReader } from './byte-reader.js';
import { inflatePieces } from './decode.js';
import { EntryDecryptor } from './decrypt.js';
import type { Entry, EntryOwner, ListedEntry } from './entry.js';
import { type Cipher, codingOf, type EntryCoding } from './entry-coding.js';
import { type ByteRange, cutPart } from './entry-part.js';
import { choosePassword } from './password-choice.js';
import { findIndex, type ListedArchive, mayHaveIndex, type SozipIndex } from './sozip-index.js';

/** A local header seldom has this much more in extra fields than the central one. If it has, it is read again. */
const SPARE_HEADER_BYTES = 256;
/** Their offsets take 64 KiB, and their data is one request. */
const CHUNKS_PER_READ = 8192;
/** Chunks that are smaller than this are decoded together. */
const LEAST_DECODED_BYTES = 64 * 1024;
/** A chunk of up to this size is kept back until it has proved to be one. */
const MOST_HELD_BYTES = 8 * 1024 * 1024;
/** An empty final block. It ends a stream only if that stands between two blocks, as it does after a chunk. */
const FINAL_BLOCK = Uint8Array.of(1, 0, 0, 0xff, 0xff);

interface Archive extends ListedArchive, Pick<EntryOwner, 'context' | 'content'> {
  /** Consumes the entry's local header, and checks it against the central one. */
  readLocal(reader: ByteReader, entry: ListedEntry): Promise<Header>;
}

/** What has been found out about an entry, so that its next part takes one read. */
interface Findings {
  dataStart: number;
  /** Null if the entry has none, and undefined until that is known. */
  index?: SozipIndex | null;
  /** Salt and password verifier. */
  aesHeader?: Uint8Array;
}

export class PartReader {
  readonly #archive: Archive;
  readonly #findings = new WeakMap<Entry, Findings>();

  constructor(archive: Archive) {
    this.#archive = archive;
  }

  async *content(entry: Entry, { start, end }: ByteRange): AsyncGenerator<Uint8Array> {
    const listed = entry as ListedEntry;
    const part = { start, end: Math.min(end, listed.size) };
    // The way from the start has the checks of a whole entry, and the refusal of a doubled name.
    const mayJump = (start > 0 || end < listed.size) && entry.standing !== 'unsettled';
    if (mayJump && (start >= end || (start >= listed.size && !entry.mayWrap))) return;
    const pieces = mayJump ? await this.#jumpTo(listed, part) : undefined;
    let position = start;
    for await (const piece of pieces ?? []) {
      position += piece.length;
      yield piece;
      await this.#archive.context.lane.yieldIfDue();
    }
    if (!pieces || position < part.end) yield* cutPart(entry, this.#archive.content(entry), { start: position, end });
  }

  async data(entry: ListedEntry, { start, end }: ByteRange): Promise<Uint8Array> {
    return readFully(this.#channel, (await this.#findingsOf(entry)).dataStart + start, end - start);
  }

  get #channel(): RandomAccessChannel {
    return withoutReadCache(this.#archive.location.channel);
  }

  /** Undefined if the entry can only be read from its start. The pieces end early if an index proves wrong. */
  async #jumpTo(entry: ListedEntry, part: ByteRange): Promise<AsyncIterable<Uint8Array> | [] | undefined> {
    const coding = codingOf(entry);
    const { cipher } = coding;
    const { context } = this.#archive;
    await context.lane.yieldIfDue();
    context.enforce('maxSize', entry.size, entry.name);
    const framing = cipher?.kind === 'aes' ? aesHeaderBytes(cipher.strength) + AES_MAC_BYTES : 0;
    if (
      coding.method === Method.store &&
      cipher?.kind !== 'zipcrypto' &&
      entry.compressedSize === entry.size + framing
    ) {
      const findings = await this.#findingsOf(entry);
      if (cipher) return this.#decrypted(entry, coding, cipher, findings, part);
      return this.#stored(entry, findings.dataStart + part.start, findings.dataStart + part.end);
    }
    if (!mayHaveIndex(entry)) return undefined;
    const findings = await this.#findingsOf(entry);
    if (findings.index === undefined)
      findings.index = (await findIndex(this.#archive, entry, findings.dataStart)) ?? null;
    if (!findings.index) return undefined;
    return part.start < part.end ? this.#indexed(coding, findings.index, findings.dataStart, part) : [];
  }

  /** Reads the local header and little more: the room that the archive leaves for it can be 128 KiB. */
  async #findingsOf(entry: ListedEntry): Promise<Findings> {
    const known = this.#findings.get(entry);
    if (known) return known;
    const { offset, header } = entry;
    const room = entry.limit - entry.compressedSize - offset;
    const read = (length: number): Promise<Uint8Array> => readFully(this.#channel, offset, Math.min(length, room));
    let bytes = await read(LOCAL_HEADER_BYTES + header.name.length + header.extra.length + SPARE_HEADER_BYTES);
    if (localHeaderLength(bytes, 0) > bytes.length) bytes = await read(localHeaderLength(bytes, 0));
    const local = await this.#archive.readLocal(new ByteReader(openSource(bytes), offset), entry);
    const findings = { dataStart: offset + local.end };
    this.#findings.set(entry, findings);
    return findings;
  }

  async *#stored({ name }: Entry, start: number, end: number): AsyncGenerator<Uint8Array> {
    const reader = new ByteReader(readRange(this.#channel, start, end), start);
    try {
      yield* reader.until(end, name);
    } finally {
      await reader.close();
    }
  }

  async *#decrypted(
    entry: ListedEntry,
    coding: EntryCoding,
    cipher: Extract<Cipher, { kind: 'aes' }>,
    findings: Findings,
    { start, end }: ByteRange,
  ): AsyncGenerator<Uint8Array> {
    const headerBytes = aesHeaderBytes(cipher.strength);
    findings.aesHeader ??= await this.data(entry, { start: 0, end: headerBytes });
    const password = await choosePassword(coding, this.#archive.context, findings.aesHeader, false);
    const decryptor = new EntryDecryptor(coding, cipher, password, start);
    decryptor.update(findings.aesHeader);
    if (start >= end) return;
    const textStart = findings.dataStart + headerBytes;
    // The decryptor always keeps back what could be the authentication code.
    for await (const piece of this.#stored(entry, textStart + start, textStart + end + AES_MAC_BYTES)) {
      const plain = decryptor.update(piece);
      if (plain.length > 0) yield plain;
    }
  }

  async *#indexed(
    coding: EntryCoding,
    index: SozipIndex,
    dataStart: number,
    part: ByteRange,
  ): AsyncGenerator<Uint8Array> {
    const { chunkSize, chunkCount } = index;
    const endChunk = Math.ceil(part.end / chunkSize);
    const step = Math.ceil(LEAST_DECODED_BYTES / chunkSize);
    for (let first = Math.floor(part.start / chunkSize); first < endChunk; first += CHUNKS_PER_READ) {
      const last = Math.min(first + CHUNKS_PER_READ, endChunk);
      const bounds = await index.bounds(first, last);
      if (!bounds) return;
      const placeOf = (chunk: number): number => dataStart + (bounds[chunk - first] as number);
      const reader = new ByteReader(readRange(this.#channel, placeOf(first), placeOf(last)), placeOf(first));
      try {
        for (let chunk = first; chunk < last; chunk += step) {
          const next = Math.min(chunk + step, last);
          const packed = reader.until(placeOf(next), coding.name);
          const span = { start: chunk * chunkSize, end: Math.min(next * chunkSize, coding.size as number) };
          if (!(yield* this.#inflated(coding, next < chunkCount ? ended(packed) : packed, span, part))) return;
        }
      } finally {
        await reader.close();
      }
    }
  }

  /** Gives what `part` wants of the chunks that should hold `span`. False, with nothing given, if they do not. */
  async *#inflated(
    coding: EntryCoding,
    packed: AsyncIterable<Uint8Array>,
    span: ByteRange,
    part: ByteRange,
  ): AsyncGenerator<Uint8Array, boolean> {
    const mayHold = span.end - span.start <= MOST_HELD_BYTES;
    const held: Uint8Array[] = [];
    let position = span.start;
    let isWhole = false;
    try {
      for await (const piece of inflatePieces(coding, packed, this.#archive.context.lane)) {
        const wanted = piece.subarray(Math.max(part.start - position, 0), Math.max(part.end - position, 0));
        position += piece.length;
        if (position > span.end) break;
        if (!mayHold) yield wanted;
        else if (wanted.length > 0) held.push(wanted);
      }
      isWhole = position === span.end;
    } catch (error) {
      if (!(error instanceof ZipError) || error.code !== 'CORRUPT_DATA') throw error;
    }
    if (isWhole) yield* held;
    else if (!mayHold && position > part.start) {
      throw entryError('CORRUPT_DATA', coding.name, 'does not match its SOZip index. Read it whole.');
    }
    return isWhole;
  }
}

async function* ended(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  yield* chunks;
  yield FINAL_BLOCK;
}
