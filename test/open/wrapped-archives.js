// Builds archives over 4 GiB without Zip64, in little memory.
import { constants, deflateRawSync } from 'node:zlib';
import { buildZip } from '../support/zip-builder.js';

const MIB = 1024 * 1024;
const WRAP = 2 ** 32;
export const SIZE = 4100 * MIB;
/** Of that many zeros, by zlib. */
const CRC = 0x7f74208b;
const PIECE = deflateRawSync(Buffer.alloc(MIB), { finishFlush: constants.Z_FULL_FLUSH });
const PACKED = Buffer.concat([...Array(SIZE / MIB).fill(PIECE), deflateRawSync('')]);
const AFTER = { name: 'after.txt', data: 'after' };
export const deflated = (more) =>
  buildZip([{ name: 'zeros', method: 8, packed: PACKED, size: SIZE % WRAP, crc: CRC, ...more }, AFTER]);

export async function lengthOf(stream) {
  let length = 0;
  for await (const piece of stream) length += piece.length;
  return length;
}

/** An archive in which each stored entry named `big…` holds `SIZE` zeros, as a channel that makes them up. */
export function sparse(names, more) {
  const low = Buffer.alloc(SIZE % WRAP);
  const big = (name) => name.startsWith('big');
  const bytes = buildZip(
    names.map((name) => (big(name) ? { name, data: low, crc: CRC, ...more } : { name, data: name })),
  );
  const holes = names.filter(big).map((name, index) => bytes.indexOf(name) + name.length + index * WRAP);
  return {
    size: async () => bytes.length + holes.length * WRAP,
    async readAt(target, position) {
      const passed = holes.filter((hole) => hole <= position);
      const zeros = (passed.at(-1) ?? -WRAP) + WRAP - position;
      if (zeros > 0) return target.subarray(0, zeros).fill(0).length;
      const start = position - passed.length * WRAP;
      return bytes.copy(
        target,
        0,
        start,
        Math.min(start + (holes[passed.length] ?? Infinity) - position, bytes.length),
      );
    },
  };
}
