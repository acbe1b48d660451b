// One entry of an archive that is being read: what its header says, and the ways to its content.

import { concat, copyOf } from '../base/bytes.js';
import { asZipError, entryError, quote } from '../base/errors.js';
import { methodName } from '../codec/methods.js';
import { type AesExtra, parseAesExtra } from '../format/aes-extra.js';
import { type EntryType, statedMode, typeOfAttributes, unixModeOf } from '../format/attributes.js';
import { BACKSLASH, Flag, Method, WRAP } from '../format/constants.js';
import { type ExtraField, parseExtraFields } from '../format/extra-fields.js';
import type { Header } from '../format/headers.js';
import { parseTimes, type Times } from '../format/times.js';
import { toWebStream } from '../io/streams.js';
import { type ByteRange, cutPart, lengthOfPart, partOf } from './entry-part.js';
import type { EntryRange, ZipStreamEntry } from './entry-types.js';
import { type DecodedText, decodeHeaderText, hasUndeclaredName, type TextRules } from './header-text.js';
import type { ReadContext } from './options.js';

/** The reader that an entry belongs to. */
export interface EntryOwner extends TextRules {
  readonly context: ReadContext;
  /** Set if the reader can jump into an entry. */
  readonly parts?: {
    content(entry: Entry, part: ByteRange): AsyncIterable<Uint8Array>;
    /** A few bytes of the entry's data as stored. */
    data(entry: ListedEntry, part: ByteRange): Promise<Uint8Array>;
  };
  /** Decoded and checked. */
  content(entry: Entry): AsyncIterable<Uint8Array>;
  /** The same in one buffer of its own, if that takes no waiting and little time. */
  contentAtOnce?(entry: Entry): Uint8Array | undefined;
  packed(entry: Entry): AsyncIterable<Uint8Array>;
  /** A time that stood only in the entry's local header, once that was read. */
  localTimeOf?(index: number): number | undefined;
  /** Remembers that the entry's `size` was corrected. */
  keepSize(entry: Entry): void;
}

/** How an entry stands among those of its name. It is `alone` also if they all have the same content. */
export type Standing = 'alone' | 'unsettled' | 'chosen' | 'superseded';

/** DEFLATE spends at least two bits on 258 bytes. */
const MOST_DEFLATE_RATIO = 1032;
const utf8Decoder = new TextDecoder('utf-8', { ignoreBOM: true });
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
  readonly #owner: EntryOwner;
  /** The reader that made the header: for a stream's entry, in the end, the one of the central directory. */
  #lister: EntryOwner;
  readonly #offset: number;
  readonly #index: number;
  /** Starting from Infinity would make V8 keep it as a double, and then convert every row that exists. */
  #limit: number | undefined;
  #standing: Standing = 'alone';

  /** `offset` is where the local header stands, counted over any prefix and earlier parts. */
  constructor(owner: EntryOwner, header: Header, { text, guessed }: DecodedText, offset: number, index: number) {
    this.#owner = owner;
    this.#lister = owner;
    this.#header = header;
    this.#offset = offset;
    this.#index = index;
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
    this.#header = listed.#header;
    this.#nameIsGuess = listed.#nameIsGuess;
    this.#lister = listed.#owner;
    this.#standing = listed.#standing;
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

  /** Counts the entries of one reader from zero, in the order in which it delivers them. */
  get index(): number {
    return this.#index;
  }

  get standing(): Standing {
    return this.#standing;
  }

  set standing(standing: Standing) {
    this.#standing = standing;
  }

  /** Whether the `duplicates` option chose another entry of its name. */
  get superseded(): boolean {
    return this.#standing === 'superseded';
  }

  /** Whether the host or the other names, which a stream tells last, could give the same bytes another meaning. */
  get nameMayChange(): boolean {
    const header = this.#header;
    return header.kind === 'local' && (header.name.includes(BACKSLASH) || hasUndeclaredName(header));
  }

  /** Whether it has no Zip64 field, and enough data for 4 GiB more than it states. */
  get mayWrap(): boolean {
    const { size, compressedSize = 0 } = this;
    if (size === undefined || compressedSize * MOST_DEFLATE_RATIO < size + WRAP || this.#header.zip64) return false;
    return this.methodId !== Method.store;
  }

  /** Whether it is a folder that states a size, as its file system did, and has no data to go with it. */
  get isFolderWithSize(): boolean {
    if (this.type !== 'directory' || !this.size) return false;
    return (
      this.compressedSize === 0 || (this.compressedSize === 2 && this.crc32 === 0 && this.methodId === Method.deflate)
    );
  }

  /** The entry's header and data must end here at the latest. */
  get limit(): number {
    return this.#limit ?? Infinity;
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
    const modified = this.#lister.localTimeOf?.(this.#index);
    return modified === undefined ? parseTimes(this.#header) : { modified };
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
    return statedMode(unixModeOf(this.#header.versionMadeBy, this.#header.externalAttributes));
  }

  get internalAttributes(): number {
    return this.#header.internalAttributes;
  }

  get externalAttributes(): number {
    return this.#header.externalAttributes;
  }

  get comment(): string {
    return decodeHeaderText(this.#header, 'comment', this.#lister.charset, this.#lister.legacyText).text;
  }

  get extraFields(): ExtraField[] {
    return parseExtraFields(copyOf(this.#header.extra));
  }

  async bytes(range?: EntryRange): Promise<Uint8Array> {
    const part = partOf(this, range);
    const pause = this.#owner.contentAtOnce && this.#owner.context.lane.yieldIfDue();
    if (pause) await pause;
    const whole = part ? undefined : this.#owner.contentAtOnce?.(this);
    if (whole) return whole;
    const pieces: Uint8Array[] = [];
    let length = 0;
    for await (const piece of contentOfPart(this, part)) {
      length += piece.length;
      const size = part ? lengthOfPart(this, part) : this.size;
      if (Math.max(length, size ?? 0) > LARGEST_BUFFER) {
        throw entryError('LIMIT_EXCEEDED', this.name, 'is too large for one buffer. Use stream().');
      }
      if (length > (size ?? length)) {
        const advice = 'The archive is damaged, or the size has wrapped at 4 GiB, in which case stream() can read it.';
        throw entryError('SIZE_MISMATCH', this.name, `should have ${this.size} bytes, but has more. ${advice}`);
      }
      // An empty view would keep all that was skipped in memory.
      if (piece.length > 0) pieces.push(piece);
    }
    return concat(pieces);
  }

  async text(range?: EntryRange): Promise<string> {
    const bytes = await this.bytes(range);
    try {
      return utf8Decoder.decode(bytes);
    } catch (error) {
      throw asZipError(error, 'LIMIT_EXCEEDED', `Entry ${quote(this.name)} is too large for one string`, this.name);
    }
  }

  stream(range?: EntryRange): ReadableStream<Uint8Array> {
    return toWebStream(contentOfPart(this, partOf(this, range)));
  }

  raw(): ReadableStream<Uint8Array> {
    return toWebStream(this.#owner.packed(this));
  }
}

/** An entry made from a central header. */
export type ListedEntry = Entry & { size: number; compressedSize: number; crc32: number };

/** By the quickest way that the entry's reader has. What is decoded only to be skipped gives empty pieces. */
export function contentOfPart(entry: Entry, part: ByteRange | undefined): AsyncIterable<Uint8Array> {
  const { owner } = entry;
  if (!part) return owner.content(entry);
  return owner.parts?.content(entry, part) ?? cutPart(entry, owner.content(entry), part);
}

function dateOf(time: number | undefined): Date | undefined {
  return time === undefined ? undefined : new Date(time);
}
