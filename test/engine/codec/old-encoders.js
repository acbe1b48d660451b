// Small encoders for Shrink and Implode, after APPNOTE 5.1 and 5.3, because no program of today writes either.
// They aim to use every feature, not to compress well. old-methods.test.js has 7-Zip and Info-ZIP judge their output.

class BitWriter {
  bytes = [];
  #used = 0;

  /** Lowest bit first. */
  write(value, width) {
    for (let bit = 0; bit < width; bit++, this.#used = (this.#used + 1) & 7) {
      if (this.#used === 0) this.bytes.push(0);
      this.bytes[this.bytes.length - 1] |= ((value >> bit) & 1) << this.#used;
    }
  }
}

const ESCAPE = 256;

/** Codes of the given width, which may be changed by a pair `[code, width]`. */
export function packCodes(codes) {
  const bits = new BitWriter();
  for (const code of codes) bits.write(...(Array.isArray(code) ? code : [code, 9]));
  return Buffer.from(bits.bytes);
}

/** An entry of method 1. The table is cleared of its leaves whenever its `tableSize` codes are all in use. */
export function shrink(content, tableSize = 8192) {
  const codes = [];
  /** By prefix and byte. */
  const strings = new Map();
  let free = Array.from({ length: tableSize - ESCAPE - 1 }, (_, index) => tableSize - 1 - index);
  let width = 9;
  const put = (code) => {
    for (; code >> width; width++) codes.push([ESCAPE, width], [1, width]);
    codes.push([code, width]);
  };
  let current = content[0];
  for (const byte of content.subarray(1)) {
    const key = current * 256 + byte;
    if (strings.has(key)) {
      current = strings.get(key);
      continue;
    }
    put(current);
    if (free.length === 0) {
      codes.push([ESCAPE, width], [2, width]);
      const prefixes = new Set([...strings.keys()].map((known) => known >> 8));
      const leaves = [...strings].filter(([, code]) => !prefixes.has(code));
      for (const [known] of leaves) strings.delete(known);
      free = leaves.map(([, code]) => code).sort((left, right) => right - left);
    }
    if (free.length > 0) strings.set(key, free.pop());
    current = byte;
  }
  if (current !== undefined) put(current);
  return { method: 1, flags: 0, size: content.length, data: packCodes(codes) };
}

/** A complete code with lengths from 1 up, the shortest for symbol 0, and its description. */
function shannonFano(symbolCount, longest) {
  const evenBits = Math.log2(symbolCount);
  const lengths = Array.from({ length: longest - evenBits }, (_, index) => index + 1);
  const shorter = lengths.length;
  while (lengths.length < symbolCount) lengths.push(lengths.length < 2 * shorter ? longest - 1 : longest);

  const runs = [];
  for (const length of lengths) {
    if (runs.at(-1) % 16 === length - 1 && runs.at(-1) < 0xf0) runs[runs.length - 1] += 16;
    else runs.push(length - 1);
  }
  // As in APPNOTE 5.3.8: from the longest code to the shortest, counting up in the top bits of sixteen.
  const codes = [];
  for (let symbol = symbolCount - 1, code = 0; symbol >= 0; code += 1 << (16 - lengths[symbol--])) codes[symbol] = code;
  const put = (bits, symbol) => {
    for (let bit = 0; bit < lengths[symbol]; bit++) bits.write(codes[symbol] >> (15 - bit), 1);
  };
  return { description: [runs.length - 1, ...runs], put };
}

/** An entry of method 6. */
export function implode(content, { largeWindow = true, codedLiterals = true } = {}) {
  const [literals, lengths, distances] = [shannonFano(256, 12), shannonFano(64, 16), shannonFano(64, 7)];
  const bits = new BitWriter();
  for (const code of [...(codedLiterals ? [literals] : []), lengths, distances]) bits.bytes.push(...code.description);
  const [lowBits, shortest] = [largeWindow ? 7 : 6, codedLiterals ? 3 : 2];
  const window = 64 << lowBits;
  // The content is taken to follow zeros, as far back as the window goes.
  const lastSeen = new Map([[0, -window]]);
  for (let at = 0; at < content.length; ) {
    const pair = content[at] * 256 + content[at + 1];
    const from = lastSeen.get(pair);
    lastSeen.set(pair, at);
    const most = at - from <= window ? Math.min(shortest + 63 + 255, content.length - at) : 0;
    let length = 0;
    while (length < most && (content[from + length] ?? 0) === content[at + length]) length++;
    bits.write(length < shortest ? 1 : 0, 1);
    if (length < shortest) {
      if (codedLiterals) literals.put(bits, content[at++]);
      else bits.write(content[at++], 8);
      continue;
    }
    bits.write(at - from - 1, lowBits);
    distances.put(bits, (at - from - 1) >> lowBits);
    lengths.put(bits, Math.min(length - shortest, 63));
    if (length - shortest >= 63) bits.write(length - shortest - 63, 8);
    at += length;
  }
  const flags = (largeWindow ? 2 : 0) | (codedLiterals ? 4 : 0);
  return { method: 6, flags, size: content.length, data: Buffer.from(bits.bytes) };
}
