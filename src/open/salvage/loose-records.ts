// Reads headers and data descriptors where no sound directory vouches for them, so that each may be a chance match.

import { copyOf } from '../../engine/base/bytes.js';
import { Flag, Signature } from '../../engine/format/constants.js';
import { uint16At, uint32At, uint64At } from '../../engine/format/cursor.js';
import {
  DESCRIPTOR_LOOKAHEAD,
  type Descriptor,
  LONGEST_DESCRIPTOR,
  readDescriptors,
} from '../../engine/format/data-descriptor.js';
import {
  CENTRAL_HEADER_BYTES,
  centralHeaderLength,
  Header,
  isHeaderSignature,
  LOCAL_HEADER_BYTES,
  localHeaderLength,
} from '../../engine/format/headers.js';
import type { ReadContext } from '../../engine/read/options.js';
import { type ByteWindow, SIGNATURE_BYTES } from './byte-window.js';

const KINDS = {
  local: { signature: Signature.localHeader, fixed: LOCAL_HEADER_BYTES, method: 8, lengthOf: localHeaderLength },
  central: {
    signature: Signature.centralHeader,
    fixed: CENTRAL_HEADER_BYTES,
    method: 10,
    lengthOf: centralHeaderLength,
  },
};
/** No method has a higher number. */
const LAST_METHOD = 99;
/** From a descriptor's compressed size to its end: in the narrow form, and in the wide one. */
const SIZES_BYTES = [8, 16];
const CRC_BYTES = 4;

/** A view of the header at `position`, unless it is cut short or cannot be one. */
export async function headerAt(
  window: ByteWindow,
  kind: Header['kind'],
  position: number,
): Promise<Header | undefined> {
  const { signature, fixed, method, lengthOf } = KINDS[kind];
  let bytes = await window.from(position, fixed);
  if (uint32At(bytes, 0) !== signature || uint16At(bytes, method) > LAST_METHOD) return undefined;
  const length = lengthOf(bytes, 0);
  if (position + length > window.size) return undefined;
  if (bytes.length < length) bytes = await window.from(position, length);
  const header = new Header(kind, bytes, 0);
  return header.name.includes(0) ? undefined : header;
}

/** Counts the headers that a scan keeps against the limits. */
export class HeaderStore {
  readonly #counts = { local: 0, central: 0 };
  readonly #bytes = { local: 0, central: 0 };
  readonly #context: ReadContext;

  constructor(context: ReadContext) {
    this.#context = context;
  }

  /** A copy, because a view would keep its whole window alive. */
  keep({ kind, bytes }: Header): Header {
    const { local, central } = this.#counts;
    this.#context.enforce('maxEntries', ++this.#counts[kind]);
    this.#bytes[kind] += bytes.length;
    this.#context.enforce('maxDirectorySize', this.#bytes[kind]);
    // A header with its own buffer, and what was found out about it, weigh as much as three entries.
    this.#context.checkRoomForEntries(3 * (local + central), 0);
    return new Header(kind, copyOf(bytes), 0);
  }
}

/** The descriptor at `position` that states `compressedSize`, if there is one. */
export async function descriptorAt(
  window: ByteWindow,
  position: number,
  compressedSize: number,
): Promise<Descriptor | undefined> {
  const forms = readDescriptors(await window.peek(position, DESCRIPTOR_LOOKAHEAD), 0, compressedSize, true);
  return forms.find(({ beforeRecord }) => beforeRecord) ?? forms[0];
}

/**
 * The length of each entry's data that only a descriptor states, by where that data starts. A search from each entry
 * would take quadratic time where descriptors are missing, so one pass looks back from every descriptor instead.
 */
export async function indexDescriptors(window: ByteWindow, context: ReadContext): Promise<Map<number, number>> {
  const lengths = new Map<number, number>();
  const offer = (descriptor: number, length: number): void => {
    if (length > 0 && lengths.get(descriptor - length) === 0) lengths.set(descriptor - length, length);
  };
  const wanted = (signature: number): boolean => signature === Signature.dataDescriptor || isHeaderSignature(signature);
  const next = (from: number): Promise<number> => window.find(from, window.size, wanted);
  for (let at = await next(0); at < window.size; at = await next(at + SIGNATURE_BYTES)) {
    const before = Math.min(at, LONGEST_DESCRIPTOR);
    const bytes = await window.peek(at - before, before + LOCAL_HEADER_BYTES);
    const signature = uint32At(bytes, before);
    if (signature === Signature.dataDescriptor) {
      for (const read of [uint32At, uint64At]) offer(at, read(bytes, before + SIGNATURE_BYTES + CRC_BYTES));
      continue;
    }
    // A descriptor without a signature shows only by the header that follows it.
    for (const sizes of SIZES_BYTES)
      offer(at - sizes - CRC_BYTES, (sizes === SIZES_BYTES[0] ? uint32At : uint64At)(bytes, before - sizes));
    if (signature !== Signature.localHeader || !(uint16At(bytes, before + 6) & Flag.dataDescriptor)) continue;
    lengths.set(at + localHeaderLength(bytes, before), 0);
    context.enforce('maxEntries', lengths.size);
    context.checkRoomForEntries(lengths.size, 0);
  }
  return lengths;
}
