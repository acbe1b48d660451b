// Inputs that lead a compressor down each of its paths.
import fc from 'fast-check';
import { noise, prose, seededRandom } from './data.js';

export const LEVELS = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9];

/** Bytes from a function that is given a seeded source of random numbers. */
export function generate(length, seed, byte) {
  const random = seededRandom(seed);
  return Buffer.alloc(length).map(() => byte(random));
}

function runs(length, seed) {
  let value = 0;
  return generate(length, seed, (random) => {
    if (random() < 0.02) value = random() * 4;
    return value;
  });
}

/** Makers of data, each taking a length and a seed. */
export const KINDS = {
  noise,
  prose,
  runs,
  zeros: (length) => Buffer.alloc(length),
  periodic: (length, seed) => Buffer.alloc(length, noise(1 + (seed % 40), seed)),
  sparse: (length, seed) => generate(length, seed, (random) => (random() < 0.02 ? random() * 256 : 0)),
  coinFlips: (length, seed) => generate(length, seed, (random) => random() * 2),
  hex: (length, seed) => Buffer.alloc(length, noise(length + 1, seed).toString('hex')),
  skewed: (length, seed) => generate(length, seed, (random) => random() ** 6 * 256),
};

/** An arbitrary: a few stretches of different kinds, each up to `maxLength` long, and sometimes all that twice. */
export function mixtures(maxLength) {
  const length = fc.oneof(fc.nat(Math.min(300, maxLength)), fc.nat(maxLength));
  const stretch = fc.tuple(fc.constantFrom(...Object.keys(KINDS)), length, fc.nat(1000));
  return fc.tuple(fc.array(stretch, { maxLength: 4 }), fc.boolean()).map(([stretches, twice]) => {
    const parts = stretches.map(([kind, size, seed]) => KINDS[kind](size, seed));
    return Buffer.concat(twice ? [...parts, ...parts] : parts);
  });
}
