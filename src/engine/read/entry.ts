// One entry of an archive that is being read: what its header says, and the ways to its content.

import { concat, copyOf } from '../base/bytes.js';
import { asZipError, entryError, quote } from '../base/errors.js';
import { methodName } from '../codec/methods.js';
import { type AesExtra, parseAesExtra } from '../format/aes-extra.js';
import { type EntryType, PERMISSION_MASK, typeOfAttributes, unixModeOf } from '../format/attributes.js';
import type { Charset } from '../format/charset.js';
import { Flag, Method } from '../format/constants.js';
import { type ExtraField, parseExtraFields } from '../format/extra-fields.js';
import type { Header } from '../format/headers.js';
import { parseTimes, type Times } from '../format/times.js';
import { toWebStream } from '../io/streams.js';
import type { ZipStreamEntry } from './entry-types.js';
import { decodeHeaderText, decodeName } from './header-text.js';

/** The reader that an entry belongs to. */
export interface EntryOwner {
  readonly charset: Charset | undefined;
  /** Decoded and checked. */
  content(entry: Entry): AsyncIterable<Uint8Array>;
  packed(entry: Entry): AsyncIterable<Uint8Array>;
}

/** The largest array that every supported Node can make. */
const LARGEST_BUFFER = 2 ** 32 - 1;

export class Entry implements ZipStreamEntry {
  name = '';
  type: EntryType = 'file';
  size: number | undefined;
  compressedSize: number | undefined;
  crc32: number | undefined;
  // Private, so that logging an entry shows the entry and not the archive behind it.
  #header: Header;
  #nameIsGuess = false;
  #renamed = false;
  readonly #owner: EntryOwner;
  readonly #offset: number;
  #limit = Infinity;

  /** `offset` is where the local header stands, counted over any prefix and earlier parts. */
  constructor(owner: EntryOwner, header: Header, offset: number) {
    this.#owner = owner;
    this.#header = header;
    this.#offset = offset;
    const { text, guessed } = decodeName(header, owner.charset);
    const declared = text.endsWith('/')
      ? 'directory'
      : typeOfAttributes(header.versionMadeBy, header.externalAttributes);
    this.#nameIsGuess = guessed;
    // Some writers mark a folder only in its attributes. With content, it is a file whatever they say.
    this.type = declared === 'directory' && header.size > 0 && !text.endsWith('/') ? 'file' : declared;
    this.name = this.type === 'directory' && !text.endsWith('/') ? `${text}/` : text;
    if (header.kind === 'local' && header.flags & Flag.dataDescriptor) return;
    this.size = header.size;
    this.compressedSize = header.compressedSize;
    this.crc32 = header.crc32;
  }

  /** For a forward reader, once it has the same entry from the central directory. */
  adopt(listed: Entry): void {
    this.#renamed = listed.name !== this.name;
    this.#header = listed.#header;
    this.#nameIsGuess = listed.#nameIsGuess;
    this.name = listed.name;
    this.type = listed.type;
    this.size = listed.size;
    this.compressedSize = listed.compressedSize;
    this.crc32 = listed.crc32;
  }

  get header(): Header {
    return this.#header;
  }

  get owner(): EntryOwner {
    return this.#owner;
  }

  get offset(): number {
    return this.#offset;
  }

  /** The entry's header and data must end here at the latest. */
  get limit(): number {
    return this.#limit;
  }

  set limit(position: number) {
    this.#limit = position;
  }

  get rawName(): Uint8Array {
    return copyOf(this.#header.name);
  }

  get nameIsGuess(): boolean {
    return this.#nameIsGuess;
  }

  /** Whether the central header gave it another name than it had in the stream. */
  get renamed(): boolean {
    return this.#renamed;
  }

  get flags(): number {
    return this.#header.flags;
  }

  get aes(): AesExtra | undefined {
    return this.#header.method === Method.aes ? parseAesExtra(this.#header.extra) : undefined;
  }

  get methodId(): number {
    return this.aes?.method ?? this.#header.method;
  }

  get method(): string {
    return methodName(this.methodId);
  }

  get encryption(): ZipStreamEntry['encryption'] {
    const { flags, method } = this.#header;
    if (!(flags & Flag.encrypted)) return undefined;
    const strength = this.aes?.strength;
    if (strength) return (['aes-128', 'aes-192', 'aes-256'] as const)[strength - 1];
    return flags & Flag.strongEncryption || method === Method.aes ? 'unknown' : 'zipcrypto';
  }

  get times(): Times {
    return parseTimes(this.#header);
  }

  get modified(): Date {
    return new Date(this.times.modified);
  }

  get accessed(): Date | undefined {
    return dateOf(this.times.accessed);
  }

  get created(): Date | undefined {
    return dateOf(this.times.created);
  }

  get mode(): number | undefined {
    const unixMode = unixModeOf(this.#header.versionMadeBy, this.#header.externalAttributes);
    return unixMode === 0 ? undefined : unixMode & PERMISSION_MASK;
  }

  get internalAttributes(): number {
    return this.#header.internalAttributes;
  }

  get externalAttributes(): number {
    return this.#header.externalAttributes;
  }

  get comment(): string {
    return decodeHeaderText(this.#header, 'comment', this.#owner.charset).text;
  }

  get extraFields(): ExtraField[] {
    return parseExtraFields(copyOf(this.#header.extra));
  }

  async bytes(): Promise<Uint8Array> {
    const pieces: Uint8Array[] = [];
    let length = 0;
    for await (const piece of this.#owner.content(this)) {
      length += piece.length;
      if (Math.max(length, this.size ?? 0) > LARGEST_BUFFER) {
        throw entryError('LIMIT_EXCEEDED', this.name, 'is too large for one buffer. Use stream().');
      }
      pieces.push(piece);
    }
    return concat(pieces);
  }

  async text(): Promise<string> {
    const bytes = await this.bytes();
    try {
      return new TextDecoder('utf-8', { ignoreBOM: true }).decode(bytes);
    } catch (error) {
      throw asZipError(error, 'LIMIT_EXCEEDED', `Entry ${quote(this.name)} is too large for one string`, this.name);
    }
  }

  stream(): ReadableStream<Uint8Array> {
    return toWebStream(this.#owner.content(this));
  }

  raw(): ReadableStream<Uint8Array> {
    return toWebStream(this.#owner.packed(this));
  }
}

/** An entry made from a central header. */
export type ListedEntry = Entry & { size: number; compressedSize: number; crc32: number };

function dateOf(time: number | undefined): Date | undefined {
  return time === undefined ? undefined : new Date(time);
}
