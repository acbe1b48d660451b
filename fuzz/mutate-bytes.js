// Mutations that know nothing about a format. Each gives a new Buffer.

const EDGE_BYTES = [0, 1, 0x7f, 0x80, 0xfe, 0xff];

/** Headers are at the start of most formats, and at the end of a ZIP archive. */
function position(bytes, random) {
  const near = random.skewed(bytes.length);
  return Math.max(0, random.pick([near, bytes.length - 1 - near, random.below(bytes.length)]));
}

export function splice(bytes, start, removed, inserted = []) {
  return Buffer.concat([bytes.subarray(0, start), Buffer.from(inserted), bytes.subarray(start + removed)]);
}

function somePiece(bytes, random) {
  const start = random.below(bytes.length);
  return bytes.subarray(start, start + 1 + random.skewed(300));
}

const IN_PLACE = [
  (byte, random) => byte ^ (1 << random.below(8)),
  (byte, random) => byte + random.pick([-1, 1]),
  (_, random) => random.pick(EDGE_BYTES),
  (_, random) => random.below(256),
];

/** Changes one byte, as a bad disk or line would. */
export function damageByte(bytes, random) {
  const at = position(bytes, random);
  return splice(bytes, at, 1, [random.pick(IN_PLACE)(bytes[at], random)]);
}

const RESHAPING = [
  (bytes, at) => bytes.subarray(0, at),
  (bytes, at, random) => splice(bytes, at, 1 + random.skewed(200)),
  (bytes, at, random) => splice(bytes, at, 0, somePiece(bytes, random)),
  (bytes, at, random) => {
    const piece = somePiece(bytes, random);
    return splice(bytes, at, piece.length, piece);
  },
  (bytes, at, random) => {
    const run = Buffer.alloc(random.pick([2, 4, 8, 32]), random.pick(EDGE_BYTES));
    return splice(bytes, at, run.length, run);
  },
];

export function mutateBytes(bytes, random) {
  if (random.chance(0.5)) return damageByte(bytes, random);
  return random.pick(RESHAPING)(bytes, position(bytes, random), random);
}

/** Mutates whole lines, or puts in one of `words`: at times very often, to find what takes quadratic time. */
export function mutateText(bytes, random, words) {
  if (random.chance(0.3)) return mutateBytes(bytes, random);
  if (random.chance(0.6)) {
    const word = random.pick(words);
    const times = random.chance(0.03) ? 1 + random.below(60_000 / word.length) : 1;
    return splice(bytes, random.below(bytes.length + 1), random.skewed(8), word.repeat(times));
  }
  const lines = bytes.toString('latin1').split('\n');
  const added = random.chance(0.7) ? [random.pick(lines)] : [];
  lines.splice(random.below(lines.length), random.below(2), ...added);
  return Buffer.from(lines.join('\n'), 'latin1');
}

/** Applies `mutate` a few times. */
export function repeatedly(bytes, random, mutate) {
  let result = bytes;
  for (let left = random.changeCount(); left > 0; left--) result = mutate(result, random);
  return result;
}
