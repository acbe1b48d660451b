// Seeded test data.

/** A function that gives the same sequence of numbers in [0, 1) for the same seed. */
export function seededRandom(seed) {
  let state = seed >>> 0;
  return () => {
    state = (state + 0x9e3779b9) >>> 0;
    let mixed = Math.imul(state ^ (state >>> 16), 0x21f0aaad);
    mixed = Math.imul(mixed ^ (mixed >>> 15), 0x735a2d97);
    return ((mixed ^ (mixed >>> 15)) >>> 0) / 2 ** 32;
  };
}

/** Bytes that do not compress. */
export function noise(length, seed = 1) {
  const random = seededRandom(seed * 7919);
  const words = new Uint32Array(Math.ceil(length / 4));
  for (let index = 0; index < words.length; index++) words[index] = random() * 2 ** 32;
  return Buffer.from(words.buffer, 0, length);
}

/** Bytes that compress about as well as prose. */
export function prose(length, seed = 1) {
  const random = seededRandom(seed * 104729);
  const words = Array.from({ length: 500 }, () => `${Math.floor(random() * 36 ** (2 + random() * 6)).toString(36)} `);
  const text = Buffer.alloc(length);
  for (let offset = 0; offset < length; )
    offset += text.write(words[Math.floor(random() ** 2 * 500)], offset, 'latin1');
  return text;
}

/** The bytes as an async iterable of pieces of one size. */
export async function* inPieces(bytes, size) {
  for (let offset = 0; offset < bytes.length; offset += size) yield bytes.subarray(offset, offset + size);
}

/** Everything that an iterable or stream yields, in one Buffer. */
export async function gather(chunks) {
  const parts = [];
  for await (const chunk of chunks) parts.push(Buffer.from(chunk));
  return Buffer.concat(parts);
}
