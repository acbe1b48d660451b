// The kernel's work on plain entries: those about which no rule on headers, names or content has anything to say. It
// only ever recognises one. Whatever it declines goes to the rules, which alone can warn or refuse.

import { kernelIfAny } from './kernel.js';

/** The numbers that describe one header, as in kernel/rows/describe.ts. */
export const Fact = {
  /** Unless it is `other`, the name is plain, the data is stored or deflated with no cipher, and all facts are given. */
  kind: 0,
  /** Its place among the names, if it is plain: printable ASCII, and tidy but for a folder's slash. Otherwise it ends at zero. */
  nameStart: 1,
  nameEnd: 2,
  nameHash: 3,
  size: 4,
  compressedSize: 5,
  offset: 6,
  versionMadeBy: 7,
  externalAttributes: 8,
  /** The modification time, or zero if it is not simply that of the Unix field. */
  seconds: 9,
} as const;
/** What a plain entry is by its name. A folder is plain only if its totals are zeros. */
export const Kind = { other: 0, file: 1, folder: 2 } as const;
export const FACTS_PER_HEADER = 10;
export const MOST_DESCRIBED_HEADERS = 256;

/** How far two headers agree. With `apartFromTotals`, the totals are in a descriptor or a Zip64 field, or differ. */
export const Agreement = { doubtful: 0, apartFromTotals: 1, whole: 2 } as const;

export interface DescribedHeaders {
  count: number;
  facts: Uint32Array;
  /** The plain names, one after another. */
  names: string;
}

const asciiDecoder = new TextDecoder();

/** Puts the start of `bytes` at this place in the kernel's input, and returns where it ends there. */
function load(input: Uint8Array, bytes: Uint8Array, place: number): number {
  const room = input.length - place;
  input.set(bytes.length > room ? bytes.subarray(0, room) : bytes, place);
  return place + Math.min(bytes.length, room);
}

/**
 * `headers` are `count` whole headers of either kind. Names are hashed as by a `NameIndex` with this seed. `spare` are
 * earlier facts that may be overwritten.
 */
export function describeHeaders(headers: Uint8Array, count: number, seed = 0, spare?: Uint32Array): DescribedHeaders {
  const facts = spare?.length === count * FACTS_PER_HEADER ? spare : new Uint32Array(count * FACTS_PER_HEADER);
  const kernel = kernelIfAny();
  if (!kernel) return { count, facts, names: '' };
  const { exports, inflateInput, headerFacts, headerNames } = kernel;
  const length = exports.describeHeaders(load(inflateInput, headers, 0), count, seed);
  const names = asciiDecoder.decode(headerNames.subarray(0, length));
  facts.set(headerFacts.subarray(0, facts.length));
  return { count, facts, names };
}

/** `local` starts with what should be the local header. */
export function compareHeaders(central: Uint8Array, local: Uint8Array): number {
  const kernel = kernelIfAny();
  if (!kernel) return Agreement.doubtful;
  const { exports, inflateInput } = kernel;
  return exports.compareHeaders(load(inflateInput, local, load(inflateInput, central, 0)));
}

/**
 * The checked content of a plain entry of this size, valid until the kernel is used again. `bytes` are its data or, with
 * `isRecord`, all from its local header up to the next.
 */
export function plainContent(
  header: Uint8Array,
  bytes: Uint8Array,
  isRecord: boolean,
  size: number,
): Uint8Array | undefined {
  const kernel = kernelIfAny();
  const length = header.length + bytes.length;
  if (!kernel || length > kernel.inflateInput.length) return undefined;
  const { exports, memory, inflateInput } = kernel;
  inflateInput.set(header);
  inflateInput.set(bytes, header.length);
  const start = exports.unpackRow(length, isRecord);
  return start === 0 ? undefined : memory.subarray(start, start + size);
}
