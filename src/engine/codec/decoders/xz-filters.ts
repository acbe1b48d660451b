// The filters that xz may apply before LZMA2 (section 5.3 of its format), and how they are undone on a stream.
import { concat, NO_BYTES } from '../../base/bytes.js';
import { ZipError } from '../../base/errors.js';
import { uint32At } from '../../format/cursor.js';
import { corrupt } from './input.js';
import { arm, arm64, armThumb, type Filter, ia64, powerPc, riscV, sparc, x86 } from './xz-branches.js';

const DELTA = 0x03;

/** By id: how instructions are aligned, and how to make the filter. */
const BRANCH_FILTERS = new Map<number, readonly [alignment: number, create: () => Filter]>([
  [0x04, [1, x86]],
  [0x05, [4, () => powerPc]],
  [0x06, [16, () => ia64]],
  [0x07, [4, () => arm]],
  [0x08, [2, () => armThumb]],
  [0x09, [4, () => sparc]],
  [0x0a, [4, () => arm64]],
  [0x0b, [2, () => riscV]],
]);

/** Takes the filtered pieces of one block, which it may change, and gives the original ones. */
export type FilterStage = (pieces: AsyncIterable<Uint8Array>) => AsyncIterable<Uint8Array>;

export function filterStage(id: number, properties: Uint8Array): FilterStage {
  if (id === DELTA) {
    if (properties.length !== 1) throw corrupt('the xz delta filter has no distance');
    const filter = delta((properties[0] as number) + 1);
    return (pieces) => undo(pieces, filter, 0);
  }
  const known = BRANCH_FILTERS.get(id);
  if (!known) {
    const problem = `the xz data uses filter 0x${id.toString(16)}, which zipflume does not know`;
    throw new ZipError('UNSUPPORTED_METHOD', `${problem}; extract it with the program that made it`);
  }
  const [alignment, create] = known;
  const start = uint32At(properties, 0);
  if ((properties.length !== 0 && properties.length !== 4) || start % alignment !== 0) {
    throw corrupt('an xz branch filter has a wrong start offset');
  }
  return (pieces) => undo(pieces, create(), start);
}

async function* undo(pieces: AsyncIterable<Uint8Array>, filter: Filter, start: number): AsyncIterable<Uint8Array> {
  let address = start;
  let held = NO_BYTES;
  for await (const piece of pieces) {
    const bytes = concat([held, piece]);
    const done = filter(new DataView(bytes.buffer), address);
    address += done;
    held = bytes.slice(done);
    yield bytes.subarray(0, done);
  }
  // Too short for an instruction, so the encoder left it as it was.
  yield held;
}

/** Each byte was stored as its difference from the one `distance` before it. */
function delta(distance: number): Filter {
  const recent = new Uint8Array(distance);
  let slot = 0;
  return (data) => {
    for (let index = 0, end = data.byteLength; index < end; index++) {
      const byte = data.getUint8(index) + (recent[slot] as number);
      data.setUint8(index, byte);
      recent[slot] = byte;
      if (++slot === distance) slot = 0;
    }
    return data.byteLength;
  };
}
