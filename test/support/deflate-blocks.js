// A bit-at-a-time reader and writer of DEFLATE, written from RFC 1951 and sharing nothing with the kernel.

export const PRECODE_ORDER = [16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15];
export const LENGTH_EXTRA_BITS = [
  0, 0, 0, 0, 0, 0, 0, 0, 1, 1, 1, 1, 2, 2, 2, 2, 3, 3, 3, 3, 4, 4, 4, 4, 5, 5, 5, 5, 0,
];
const repeat = (value, times) => Array(times).fill(value);

export const FIXED_CODES = {
  litlens: [...repeat(8, 144), ...repeat(9, 112), ...repeat(7, 24), ...repeat(8, 8)],
  distances: repeat(5, 32),
};

/** The canonical codewords by symbol, as strings of binary digits. */
export function codewords(lengths) {
  const words = [];
  for (let length = 1, next = 0; length <= 15; length++, next *= 2) {
    for (const [symbol, own] of lengths.entries()) {
      if (own === length) words[symbol] = (next++).toString(2).padStart(length, '0');
    }
  }
  return words;
}

/** A number as the binary digits that the stream holds, lowest first. */
export const field = (value, bits) => Array.from({ length: bits }, (_, bit) => (value >> bit) & 1).join('');

/** Packs strings of binary digits into bytes. */
export function packBits(...parts) {
  return Buffer.from(
    parts
      .join('')
      .match(/.{1,8}/g)
      .map((digits) => Number.parseInt([...digits].reverse().join(''), 2)),
  );
}

class BitReader {
  position = 0;

  constructor(bytes) {
    this.bytes = bytes;
  }

  number(bits) {
    let value = 0;
    for (let bit = 0; bit < bits; bit++, this.position++) {
      value |= ((this.bytes.readUInt8(this.position >> 3) >> (this.position & 7)) & 1) << bit;
    }
    return value;
  }

  /** A function that reads one symbol of this code. */
  decoder(lengths) {
    const symbols = new Map(Object.entries(codewords(lengths)).map(([symbol, word]) => [word, Number(symbol)]));
    return () => {
      let word = '';
      while (!symbols.has(word)) word += this.number(1);
      return symbols.get(word);
    };
  }
}

function readCodes(reader) {
  const litlenCount = reader.number(5) + 257;
  const distanceCount = reader.number(5) + 1;
  const precode = repeat(0, 19);
  for (const symbol of PRECODE_ORDER.slice(0, reader.number(4) + 4)) precode[symbol] = reader.number(3);
  const next = reader.decoder(precode);
  const lengths = [];
  while (lengths.length < litlenCount + distanceCount) {
    const symbol = next();
    if (symbol < 16) lengths.push(symbol);
    else if (symbol === 16) lengths.push(...repeat(lengths.at(-1), 3 + reader.number(2)));
    else lengths.push(...repeat(0, symbol === 17 ? 3 + reader.number(3) : 11 + reader.number(7)));
  }
  return { precode, litlens: lengths.slice(0, litlenCount), distances: lengths.slice(litlenCount) };
}

function countMatches(reader, { litlens, distances }) {
  const nextLitlen = reader.decoder(litlens);
  const nextDistance = reader.decoder(distances);
  let matches = 0;
  for (let symbol = nextLitlen(); symbol !== 256; symbol = nextLitlen()) {
    if (symbol < 256) continue;
    reader.number(LENGTH_EXTRA_BITS[symbol - 257]);
    reader.number(Math.max((nextDistance() >> 1) - 1, 0));
    matches++;
  }
  return matches;
}

function readBlock(reader) {
  const type = ['stored', 'fixed', 'dynamic'][reader.number(2)];
  if (type !== 'stored') {
    const codes = type === 'fixed' ? FIXED_CODES : readCodes(reader);
    return { type, ...codes, matches: countMatches(reader, codes) };
  }
  reader.number(-reader.position & 7);
  const length = reader.number(16);
  reader.position += 16 + 8 * length;
  return { type, length };
}

/** Describes each block of a stream: its type, and its length or else its code lengths and number of matches. */
export function readBlocks(stream) {
  const reader = new BitReader(stream);
  const blocks = [];
  for (let last = 0; !last; ) {
    last = reader.number(1);
    blocks.push(readBlock(reader));
  }
  return blocks;
}
