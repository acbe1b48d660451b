// Decides whether the data of one entry is sound, by decoding it, when any of its headers may be wrong or missing.

import { crcMismatch, entryError, ZipError } from '../../engine/base/errors.js';
import { crc32 } from '../../engine/codec/crc32.js';
import { Flag, Method, Signature, SLASH } from '../../engine/format/constants.js';
import { uint32At, WriteCursor } from '../../engine/format/cursor.js';
import { LONGEST_DESCRIPTOR, type Totals } from '../../engine/format/data-descriptor.js';
import type { Header } from '../../engine/format/headers.js';
import { sameTotals } from '../../engine/read/agreement.js';
import { decode } from '../../engine/read/decode.js';
import { inputOf, runDecoder } from '../../engine/read/decode-loop.js';
import { Entry, type EntryOwner } from '../../engine/read/entry.js';
import { isKernelMethod } from '../../engine/read/entry-coding.js';
import type { ReadContext } from '../../engine/read/options.js';
import { isDamage } from '../losses.js';
import { type ByteWindow, indexOfSignature, isRecordSignature, SIGNATURE_BYTES } from './byte-window.js';
import { descriptorAt, indexDescriptors } from './loose-records.js';

/** Data that may be an entry's, with the headers that describe it, the central one first. */
export interface Candidate {
  name: string;
  dataStart: number;
  headers: Header[];
}

export interface Sound extends Totals {
  /** The header whose method and cipher fit the data. */
  header: Header;
  /** Where the data ends, with its descriptor. */
  end: number;
  /** Why the content could not be held to a checksum. */
  unchecked?: 'no-crc' | 'no-password' | undefined;
  /** The size that the archive gives, if that is not the real one. */
  wrongSize?: number | undefined;
}

export interface Damaged {
  error: ZipError;
  /** How far the entry is said to reach, or Infinity. Headers before that may belong to an archive inside it. */
  end: number;
}

/** What stands in for the claims of a descriptor that the end of the archive has cut off. */
type Claim = Partial<Totals>;

const ENTRY_FAULTS = ['UNSUPPORTED_METHOD', 'UNSUPPORTED_ENCRYPTION', 'WRONG_PASSWORD'];
/** Between two such steps the event loop gets a turn. */
const STEP_BYTES = 512 * 1024;
const EMPTY: Totals = { crc32: 0, compressedSize: 0, size: 0 };
const SIGNED_CRC_BYTES = 8;
const EMPTY_DEFLATE_BYTES = 2;

const promisesDescriptor = (header: Header): boolean => (header.flags & Flag.dataDescriptor) !== 0;
const isEncrypted = (header: Header): boolean => (header.flags & Flag.encrypted) !== 0;
const isClear = (header: Header): boolean => !isEncrypted(header) && isKernelMethod(header.method);
const isDeflated = (header: Header): boolean => isClear(header) && header.method !== Method.store;

export const namesFolder = (header: Header): boolean => header.lastNameByte === SLASH;

function endsEarly(name: string): ZipError {
  return entryError('CORRUPT_DATA', name, 'has less data than it should. The archive is damaged.');
}

/** Those that state a length or differ in how to decode, each once. A damaged flag can make plain data look encrypted. */
function headersToTry(headers: Header[]): Header[] {
  const [central, local] = headers as [Header, Header?];
  if (!local) return headers;
  if (isEncrypted(central) !== isEncrypted(local)) return isEncrypted(central) ? [local, central] : headers;
  if (central.compressedSize === 0) return [local];
  const addsNothing = local.compressedSize === 0 || (sameTotals(central, local) && central.flags === local.flags);
  return central.method === local.method && addsNothing ? [central] : headers;
}

export class Verifier {
  /** The bytes that were read for entries that then failed. */
  wasted = 0;
  /** How far the last check read. */
  reached = 0;
  /** Whether the password has opened any entry. */
  unlocked = false;
  #decoded = 0;
  /** Whether the content that was last inflated holds a local header. */
  #sawHeader = false;
  #lengths: Map<number, number> | undefined;
  readonly #window: ByteWindow;
  readonly #context: ReadContext;

  constructor(window: ByteWindow, context: ReadContext) {
    this.#window = window;
    this.#context = context;
  }

  async check(candidate: Candidate): Promise<Sound | Damaged> {
    const { dataStart, headers } = candidate;
    const [first, last] = [headers[0] as Header, headers.at(-1) as Header];
    const sized = headers.filter(({ compressedSize }) => compressedSize > 0);
    const empty = { ...EMPTY, header: first, end: dataStart };
    this.reached = dataStart;
    const emptyEnd = sized.length === 0 ? await this.#endIfEmpty(last, dataStart) : undefined;
    if (emptyEnd !== undefined) return { ...empty, end: emptyEnd };

    let error: ZipError | undefined;
    for (const header of headersToTry(headers)) {
      this.reached = dataStart;
      try {
        const sound = await (isClear(header)
          ? this.#checkClear(candidate, header)
          : this.#checkCoded(candidate, header));
        if (sound.size === 0 || !headers.every(namesFolder)) return sound;
        throw entryError('CORRUPT_ARCHIVE', candidate.name, 'is named as a folder, but has content.');
      } catch (cause) {
        if (!isDamage(cause) && !(cause instanceof ZipError && ENTRY_FAULTS.includes(cause.code))) throw cause;
        error ??= cause;
        this.wasted += this.reached - dataStart;
      }
    }
    // What the directory lists as empty, and a folder, need nothing from the damaged part.
    const isFolder = namesFolder(first);
    const isHollow = ({ size, crc32, compressedSize }: Header): boolean =>
      (size === 0 || isFolder) && crc32 === 0 && compressedSize <= EMPTY_DEFLATE_BYTES;
    if ((isFolder || first.kind === 'central') && headers.every(isHollow)) return empty;
    return { error: error as ZipError, end: await this.#statedEnd(dataStart, sized[0] ?? last) };
  }

  /** A header whose totals were zeroed looks empty too, so what follows it must agree. */
  async #endIfEmpty(header: Header, dataStart: number): Promise<number | undefined> {
    const next = await this.#window.peek(dataStart, LONGEST_DESCRIPTOR);
    if (promisesDescriptor(header)) {
      if (uint32At(next, 0) !== Signature.dataDescriptor || next.length < SIGNED_CRC_BYTES) return undefined;
      const isZero = next.subarray(SIGNATURE_BYTES, SIGNATURE_BYTES + 12).every((byte) => byte === 0);
      return isZero ? this.#endAfter(header, dataStart, 0) : undefined;
    }
    const leadsOn = next.length < SIGNATURE_BYTES || isRecordSignature(uint32At(next, 0)) || uint32At(next, 0) === 0;
    return leadsOn && header.size === 0 && header.crc32 === 0 ? dataStart : undefined;
  }

  /** Stored and deflated data is measured first, and then compared with all that is said about it. */
  async #checkClear({ name, dataStart, headers }: Candidate, header: Header): Promise<Sound> {
    const window = this.#window;
    const length = isDeflated(header) ? window.size - dataStart : await this.#lengthOf(name, dataStart, header);
    const totals = await this.#measure(name, header, dataStart, length);
    const claims: Claim[] = headers.filter(({ compressedSize }) => compressedSize > 0);
    const dataEnd = dataStart + totals.compressedSize;
    const described = promisesDescriptor(header) && (await this.#describedAt(dataEnd, totals));
    if (described) claims.push(described);
    const end = await this.#endAfter(header, dataStart, totals.compressedSize);
    const sound = { ...totals, header, end };

    const agreeing = claims.filter(({ crc32 }) => crc32 === totals.crc32);
    const sizeFits = ({ size = totals.size }: Claim): boolean => size === totals.size;
    if (agreeing.some(sizeFits)) return sound;
    if (agreeing.length > 0 && totals.crc32 !== 0) return { ...sound, wrongSize: agreeing[0]?.size };
    // Without a CRC, the sizes and the record that follows must show that nothing is missing.
    const stated = claims.find(({ crc32 }) => crc32)?.crc32;
    if (stated) throw crcMismatch(name, stated, totals.crc32, 'The archive is damaged.');
    const fits = claims.some((claim) => sizeFits(claim) && (claim.compressedSize !== undefined || isDeflated(header)));
    const isUndescribed = described && described.crc32 === undefined;
    if (fits && (isUndescribed || (await window.leadsOn(end)))) return { ...sound, unchecked: 'no-crc' };
    throw entryError('CORRUPT_DATA', name, 'has no CRC or size that fits its data. The archive is damaged.');
  }

  /** What a descriptor here states, as far as it is there. Without a signature, zeros would pass for one. */
  async #describedAt(position: number, { compressedSize, crc32 }: Totals): Promise<Claim | undefined> {
    const bytes = await this.#window.peek(position, LONGEST_DESCRIPTOR);
    if (bytes.length < SIGNED_CRC_BYTES || (await this.#holeStartsAt(position, bytes, crc32))) return {};
    const signed = uint32At(bytes, 0) === Signature.dataDescriptor;
    const whole = await descriptorAt(this.#window, position, compressedSize);
    const crc = whole?.crc32 ?? uint32At(bytes, SIGNATURE_BYTES);
    if (crc !== 0) return whole ?? { crc32: crc };
    return signed && whole?.length !== 12 ? whole : undefined;
  }

  /** Whether zeros have taken the descriptor's CRC and sizes, but nothing of the data before it. */
  async #holeStartsAt(position: number, descriptor: Uint8Array, crc32: number): Promise<boolean> {
    const expected = new WriteCursor().uint32(Signature.dataDescriptor).uint32(crc32).view();
    const intact = expected.findIndex((byte, at) => byte !== descriptor[at]);
    if (intact < 0 || descriptor.subarray(intact).some(Boolean)) return false;
    return intact > 0 || (await this.#window.peek(position - 1, 1))[0] !== 0;
  }

  async #measure(name: string, header: Header, start: number, length: number): Promise<Totals> {
    const totals = { ...EMPTY };
    const coding = { name, method: header.method, cipher: undefined, size: undefined, crc32: undefined };
    const looksForHeaders = header.compressedSize === 0;
    const take = (piece: Uint8Array): void => {
      this.#count(piece.length, name);
      totals.size += piece.length;
      totals.crc32 = crc32(piece, totals.crc32);
      this.#sawHeader ||= looksForHeaders && indexOfSignature(piece, isRecordSignature) >= 0;
    };
    this.#sawHeader = false;
    let state: Uint8Array | undefined;
    for await (let piece of this.#pieces(start, start + length)) {
      if (header.method === Method.store) take(piece);
      for (let more = header.method !== Method.store; more; ) {
        const step = runDecoder(coding, state, inputOf(piece), STEP_BYTES, take);
        totals.compressedSize += step.used;
        if (step.done) return totals;
        [state, more, piece] = [step.state, step.full, piece.subarray(step.used)];
        if (more) await this.#context.lane.yieldIfDue();
      }
    }
    if (header.method !== Method.store) throw endsEarly(name);
    return { ...totals, compressedSize: length };
  }

  /** Encrypted data and the rare methods go through the ordinary reader, which holds them to one set of totals. */
  async #checkCoded({ name, dataStart, headers }: Candidate, header: Header): Promise<Sound> {
    const context = this.#context;
    const compressedSize = await this.#lengthOf(name, dataStart, header);
    const dataEnd = dataStart + compressedSize;
    const stated = header.compressedSize > 0 ? header : await descriptorAt(this.#window, dataEnd, compressedSize);
    if (!stated) throw endsEarly(name);
    const totals = { crc32: stated.crc32, size: stated.size, compressedSize };
    const sound = { ...totals, header, end: await this.#endAfter(header, dataStart, compressedSize) };
    if (isEncrypted(header) && !context.hasPassword) {
      const isPlausible = header.kind === 'central' || (await this.#window.leadsOn(sound.end));
      if (!isPlausible || !headers.every(isEncrypted)) throw endsEarly(name);
      return { ...sound, unchecked: 'no-password' };
    }
    const packed = (): AsyncIterable<Uint8Array> => this.#pieces(dataStart, dataEnd);
    const content = (entry: Entry): AsyncIterable<Uint8Array> => decode(entry, packed(), context, 'own');
    const owner: EntryOwner = { context, charset: undefined, legacyText: false, content, packed, keepSize() {} };
    const entry = Object.assign(new Entry(owner, header, { text: name, guessed: false }, dataStart, 0), totals);
    for await (const piece of content(entry)) this.#count(piece.length, name);
    this.unlocked ||= isEncrypted(header);
    return { ...sound, size: entry.size };
  }

  /** The length of data that cannot tell its own end. */
  async #lengthOf(name: string, dataStart: number, header: Header): Promise<number> {
    const window = this.#window;
    let length = await this.#statedLength(dataStart, header);
    if (length === 0 && promisesDescriptor(header)) {
      // The archive may end inside the descriptor, after its CRC.
      const tailStart = Math.max(window.size - LONGEST_DESCRIPTOR, dataStart);
      const tail = await window.peek(tailStart, LONGEST_DESCRIPTOR);
      const at = indexOfSignature(tail, (signature) => signature === Signature.dataDescriptor);
      if (at >= 0) length = tailStart + at - dataStart;
    }
    if (length === 0 || dataStart + length > window.size) throw endsEarly(name);
    return length;
  }

  async #statedLength(dataStart: number, header: Header): Promise<number> {
    if (header.compressedSize > 0 || !promisesDescriptor(header)) return header.compressedSize;
    this.#lengths ??= await indexDescriptors(this.#window, this.#context);
    return this.#lengths.get(dataStart) ?? 0;
  }

  async #statedEnd(dataStart: number, header: Header): Promise<number> {
    const length = await this.#statedLength(dataStart, header);
    if (length > 0) return this.#endAfter(header, dataStart, length);
    return isDeflated(header) && !this.#sawHeader ? dataStart : Infinity;
  }

  async #endAfter(header: Header, dataStart: number, length: number): Promise<number> {
    const dataEnd = dataStart + length;
    if (!promisesDescriptor(header)) return dataEnd;
    const descriptor = await descriptorAt(this.#window, dataEnd, length);
    if (descriptor) return dataEnd + descriptor.length;
    const left = this.#window.size - dataEnd;
    return left > 0 && left < LONGEST_DESCRIPTOR ? this.#window.size : dataEnd;
  }

  async *#pieces(start: number, end: number): AsyncGenerator<Uint8Array> {
    for await (const piece of this.#window.pieces(start, end)) {
      this.reached += piece.length;
      yield piece;
    }
  }

  #count(bytes: number, name: string): void {
    this.#decoded += bytes;
    this.#context.enforce('maxSize', this.#decoded, name);
  }
}
