// xz's branch filters. An encoder turns the relative targets of calls in machine code into absolute ones, which repeat
// more often. These turn them back. They see only bit patterns, so they must match the encoder's on any data.

/**
 * Restores `data` in place, whose first byte is at `address`. Returns how many bytes are final; the rest may be the
 * start of an instruction, and come again with the next call. Addresses wrap at 32 bits, as bit operators do.
 */
export type Filter = (data: DataView, address: number) => number;

/** A filter for processors whose instructions are all aligned words. */
function wordFilter(littleEndian: boolean, restore: (word: number, address: number) => number): Filter {
  return (data, address) => {
    const end = data.byteLength & ~3;
    for (let at = 0; at < end; at += 4) {
      data.setInt32(at, restore(data.getInt32(at, littleEndian), (address + at) | 0), littleEndian);
    }
    return end;
  };
}

/** `word` with the bits of `mask` taken from `field`. */
const withField = (word: number, mask: number, field: number): number => (word & ~mask) | (field & mask);
const signExtend = (value: number, width: number): number => (value << (32 - width)) >> (32 - width);

/** BL, which counts words from two instructions ahead. */
export const arm = wordFilter(true, (word, address) =>
  word >>> 24 === 0xeb ? withField(word, 0xffffff, word - (address >>> 2) - 2) : word,
);

/** The relative form of "branch and link". */
export const powerPc = wordFilter(false, (word, address) =>
  (word & 0xfc000003) === 0x48000001 ? withField(word, 0x03fffffc, word - address) : word,
);

/** CALL, where its 30-bit target fits in 23 bits. */
export const sparc = wordFilter(false, (word, address) => {
  if (word >>> 30 !== 1 || signExtend(word, 30) !== signExtend(word, 23)) return word;
  return withField(word, 0x3fffffff, signExtend(word - (address >>> 2), 23));
});

/** BL, and ADRP where its 21-bit page number fits in 18 bits. The lowest two of those stand apart. */
export const arm64 = wordFilter(true, (word, address) => {
  if (word >>> 26 === 0x25) return withField(word, 0x03ffffff, word - (address >>> 2));
  if ((word & 0x9f000000) >>> 24 !== 0x90) return word;
  const page = signExtend(((word >>> 3) & ~3) | ((word >>> 29) & 3), 21);
  if (page !== signExtend(page, 18)) return word;
  const relative = signExtend(page - (address >>> 12), 18);
  return withField(withField(word, 0x60000000, relative << 29), 0x00ffffe0, relative << 3);
});

/** BL: two half-words with eleven bits of the target each, which counts half-words from the instruction's end. */
export const armThumb: Filter = (data, address) => {
  let at = 0;
  for (const last = data.byteLength - 4; at <= last; at += 2) {
    const high = data.getUint16(at, true);
    const low = data.getUint16(at + 2, true);
    if (high >> 11 !== 0x1e || low >> 11 !== 0x1f) continue;
    const target = (high << 11) + (low & 0x7ff) - ((address + at + 4) >>> 1);
    data.setUint16(at, withField(high, 0x7ff, target >> 11), true);
    at += 2;
    data.setUint16(at, withField(low, 0x7ff, target), true);
  }
  return at;
};

/** Whether a byte is all zeros or all ones, as the highest byte of a short distance is. */
const isSignByte = (byte: number): boolean => ((byte + 1) & 0xfe) === 0;

/** CALL and JMP with a near 32-bit target. An opcode that was passed over casts doubt on the three bytes after it. */
export function x86(): Filter {
  let passed = Number.NEGATIVE_INFINITY;
  let passedBefore = Number.NEGATIVE_INFINITY;
  let passedLookedNear = false;
  return (data, address) => {
    let at = 0;
    for (const last = data.byteLength - 5; at <= last; at++) {
      if ((data.getUint8(at) & 0xfe) !== 0xe8) continue;
      const here = address + at;
      const gap = here - passed;
      const looksNear = isSignByte(data.getUint8(at + 4));
      if (!looksNear || (gap <= 3 && (passedLookedNear || here - passedBefore <= 3))) {
        passedBefore = passed;
        passed = here;
        passedLookedNear = looksNear;
        continue;
      }
      let target = (data.getInt32(at + 1, true) - (here + 5)) | 0;
      // This target holds the byte by which the opcode before was passed over, and that byte must not come to look near.
      if (gap <= 3 && isSignByte(target >> (24 - 8 * gap))) target = ((target ^ (-1 >>> (8 * gap))) - (here + 5)) | 0;
      data.setInt32(at + 1, signExtend(target, 25), true);
      at += 4;
    }
    return at;
  };
}

const BUNDLE_BYTES = 16;
const TEMPLATE_BITS = 5;
const SLOT_BITS = 41;
/** By a bundle's template, from 16 up and in pairs: a bit for each of the three slots that holds a branch. */
const BRANCH_SLOTS = [4, 6, 0, 7, 4, 0, 4, 0];

/** Calls in Itanium's bundles. The target counts bundles: 20 bits from bit 13 of a slot, and a sign at bit 36. */
export const ia64: Filter = (data, address) => {
  const end = data.byteLength - (data.byteLength % BUNDLE_BYTES);
  for (let at = 0; at < end; at += BUNDLE_BYTES) {
    const template = data.getUint8(at) & 0x1f;
    const slots = template < 16 ? 0 : (BRANCH_SLOTS[(template - 16) >> 1] as number);
    for (let slot = 0; slots >> slot !== 0; slot++) {
      if (((slots >> slot) & 1) === 0) continue;
      const start = at * 8 + TEMPLATE_BITS + slot * SLOT_BITS;
      if (readBits(data, start + 37, 4) !== 5 || readBits(data, start + 9, 3) !== 0) continue;
      const target = readBits(data, start + 13, 20) + (readBits(data, start + 36, 1) << 20) - ((address + at) >>> 4);
      writeBits(data, start + 13, 20, target);
      writeBits(data, start + 36, 1, target >> 20);
    }
  }
  return end;
};

function readBits(data: DataView, start: number, count: number): number {
  let value = 0;
  for (let bit = start + count - 1; bit >= start; bit--)
    value = (value << 1) | ((data.getUint8(bit >> 3) >> (bit & 7)) & 1);
  return value;
}

function writeBits(data: DataView, start: number, count: number, value: number): void {
  for (let bit = start, rest = value; bit < start + count; bit++, rest >>= 1) {
    data.setUint8(bit >> 3, withField(data.getUint8(bit >> 3), 1 << (bit & 7), rest << (bit & 7)));
  }
}

const JAL = 0x6f;
const AUIPC = 0x17;
const UPPER_20 = ~0xfff;
// Registers: the two that calls link through, and the stack pointer, which real code never gives to AUIPC.
const RETURN_ADDRESS = 1;
const OTHER_LINK = 5;
const STACK_POINTER = 2;

/** JAL, and AUIPC together with the instruction that uses its result. */
export const riscV: Filter = (data, address) => {
  let at = 0;
  for (const last = data.byteLength - 8; at <= last; ) {
    const word = data.getInt32(at, true);
    const register = (word >> 7) & 0x1f;
    if ((word & 0x7f) === AUIPC) at += restorePair(data, at, (address + at) | 0);
    else if ((word & 0x7f) === JAL && (register === RETURN_ADDRESS || register === OTHER_LINK)) {
      // The encoder put bits 20 to 1 of the target in order, highest first. The instruction has 20, 10-1, 11, 19-12.
      const offset = (((word & 0xf000) << 5) | (data.getUint16(at + 2) << 1)) - (address + at);
      const scattered =
        ((offset & 0x100000) << 11) | ((offset & 0x7fe) << 20) | ((offset & 0x800) << 9) | (offset & 0xff000);
      data.setInt32(at, withField(word, UPPER_20, scattered), true);
      at += 4;
    } else at += 2;
  }
  return at;
};

/**
 * The encoder packs a pair as an AUIPC into the stack pointer that holds the low 20 bits of the second instruction,
 * followed by the target. Data that had this form already, it unpacks into a pair. Returns how far to move on.
 */
function restorePair(data: DataView, at: number, address: number): number {
  const first = data.getInt32(at, true);
  const register = (first >> 7) & 0x1f;
  const canPair = (base: number): boolean => base !== 0 && base !== STACK_POINTER;
  if (canPair(register)) {
    const second = data.getInt32(at + 4, true);
    if ((second & 3) !== 3 || ((second >> 15) & 0x1f) !== register) return 6;
    data.setInt32(at, AUIPC | (STACK_POINTER << 7) | (second << 12), true);
    data.setInt32(at + 4, (first & UPPER_20) | (second >>> 20), true);
    return 8;
  }
  const base = first >>> 27;
  if (register !== STACK_POINTER || ((first >> 12) & 3) !== 3 || !canPair(base)) return 4;
  const offset = (data.getInt32(at + 4) - address) | 0;
  // The second instruction adds its twelve bits with their sign, so the upper twenty are rounded.
  data.setInt32(at, AUIPC | (base << 7) | ((offset + 0x800) & UPPER_20), true);
  data.setInt32(at + 4, (first >>> 12) | (offset << 20), true);
  return 8;
}
