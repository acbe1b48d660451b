// Seeded damage of the kinds that downloads and disks cause. The tests of salvage and its fuzz target share it.
import { noise } from '../../support/data.js';
import { join } from '../../support/zip-builder.js';

const replaced = (bytes, start, length, others) =>
  join(bytes.subarray(0, start), others, bytes.subarray(start + length));
const within = (bytes, start, length) => Math.min(length, bytes.length - start);

/** Each takes an archive, a position and a length. */
export const DAMAGE = {
  cut: (bytes, start) => bytes.subarray(0, start),
  zeros: (bytes, start, length) => replaced(bytes, start, length, Buffer.alloc(within(bytes, start, length))),
  noise: (bytes, start, length) => replaced(bytes, start, length, noise(within(bytes, start, length), start + 1)),
  removed: (bytes, start, length) => replaced(bytes, start, length, ''),
  inserted: (bytes, start, length) => replaced(bytes, start, 0, noise(length, start + 1)),
};
