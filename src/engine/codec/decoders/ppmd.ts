// Method 98: PPMd, variant I revision 1, behind ZIP's own header (APPNOTE 5.10). It predicts each byte from those before.
// Written here because the packages on npm are native addons or whole archivers, and cannot pause.
import { asDecoder, corrupt, endsEarly } from './input.js';
import { ByteDecoder, END_MARKER } from './ppmd-bytes.js';
import { UNIT } from './ppmd-memory.js';
import { Model, RESTORE_METHODS } from './ppmd-model.js';
import { CarrylessRangeDecoder, RANGE_HEADER_BYTES } from './ppmd-range.js';

const MIB = 1024 * 1024;
/** More input than any one byte takes: four for each of 17 contexts. */
const INPUT_PER_BYTE = 96;
const PIECE_BYTES = 8 * 1024;
/** Decoded between two looks at the clock. */
const SLICE_BYTES = 512;
/** A byte takes about this many times as long as one of the other methods, by which turns are measured. */
const RELATIVE_COST = 16;
/** More memory than a byte can take in one order: a context and the largest block, with an eighth on top for text. */
const MEMORY_PER_BYTE_AND_ORDER = 150 * UNIT;

export const decodePpmd = asDecoder(async function* (input, { size }) {
  const limit = size ?? Number.POSITIVE_INFINITY;
  const header = await input.number(2);
  const maxOrder = (header & 0xf) + 1;
  const restoreMethod = RESTORE_METHODS[header >> 12];
  if (maxOrder < 2 || restoreMethod === undefined) throw corrupt('the PPMd properties are out of range');
  // The amount of memory matters only once it is full, so a short entry does with less than the header asks for.
  const enough = Math.ceil(((limit + 1) * maxOrder * MEMORY_PER_BYTE_AND_ORDER) / MIB);
  const memoryMib = Math.min(((header >> 4) & 0xff) + 1, enough);
  await input.need(RANGE_HEADER_BYTES);
  const range = new CarrylessRangeDecoder(input);
  const model = new Model(memoryMib * MIB, maxOrder, restoreMethod);
  const decoder = new ByteDecoder(model, range, maxOrder);
  const output = new Uint8Array(Math.min(limit + 1, PIECE_BYTES));

  let ended = false;
  let length = 0;
  const decodeSome = (): void => {
    const inputLimit = input.ended ? input.end : input.end - INPUT_PER_BYTE;
    const end = Math.min(length + SLICE_BYTES, output.length);
    while (length < end && input.position <= inputLimit && !ended && !model.pausedUpdate) {
      const byte = decoder.decode();
      if (byte === END_MARKER) ended = true;
      else output[length++] = byte;
    }
  };
  for (let produced = 0; !ended; ) {
    await input.fill(INPUT_PER_BYTE);
    const before = length;
    decodeSome();
    await input.pace((length - before) * RELATIVE_COST);
    if (input.available < 0) throw endsEarly();
    if (produced + length > limit) throw corrupt(`the PPMd data goes on past the entry's ${size} bytes`);
    if (model.pausedUpdate) {
      let step = model.pausedUpdate.next();
      for (; !step.done; step = model.pausedUpdate.next()) await input.giveTurn();
      model.pausedUpdate = undefined;
      if (step.value) decoder.reset();
    }
    // A piece ends early only if the input has to be waited for.
    if (length < output.length && !ended && (input.ended || input.available >= INPUT_PER_BYTE)) continue;
    yield output.slice(0, length);
    produced += length;
    length = 0;
  }
  if (!range.finished || !(await input.atEnd())) throw corrupt('the PPMd data goes on past its end marker');
});
