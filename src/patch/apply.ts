// Applies a patch as it arrives: cuts it into blocks, and has the pool decode a few of them side by side.
import { copyOf, NO_BYTES } from '../engine/base/bytes.js';
import { aboutEntry, type ZipError } from '../engine/base/errors.js';
import { ignore } from '../engine/io/waiting.js';
import { Cost } from '../engine/pool/job.js';
import type { Lane } from '../engine/pool/lane.js';
import { ByteReader } from '../engine/read/byte-reader.js';
import { decodeBlock, type OldContent } from './decode-block.js';
import { BLOCK_BYTES, damagedPatches, FieldReader, LONGEST_NUMBER, largestBlock } from './format.js';
import type { Patch } from './patch-table.js';

/** More would not be written any sooner. */
const MOST_BLOCKS_AT_ONCE = 3;

/**
 * Gives exactly `size` bytes, which the caller must hold to the manifest. `bytes` is the patch's range of the patches file,
 * in chunks that stay valid. A failure does not stop the lane, so the caller can fetch the entry instead.
 */
export async function* applyPatch(
  { key }: Pick<Patch, 'key'>,
  bytes: AsyncIterable<Uint8Array>,
  oldContent: OldContent | undefined,
  { name, size }: { name: string; size: number },
  lane: Lane,
): AsyncGenerator<Uint8Array> {
  const reader = new ByteReader(bytes);
  const old = oldContent instanceof Uint8Array && size > BLOCK_BYTES ? shared(oldContent) : (oldContent ?? NO_BYTES);
  const decoding: Promise<{ bytes: Uint8Array }>[] = [];
  try {
    for (let start = 0; start < size; start += BLOCK_BYTES) {
      const blockSize = Math.min(BLOCK_BYTES, size - start);
      const block = await readBlock(reader, blockSize);
      const cost = Cost.file + Cost.copy(blockSize) + block.length;
      const decoded = lane.run(decodeBlock, { name, bytes: block, key, start, size: blockSize, old }, cost, name);
      // It may fail while an earlier one is awaited.
      decoded.catch(ignore);
      if (decoding.push(decoded) >= MOST_BLOCKS_AT_ONCE) yield (await (decoding.shift() as typeof decoded)).bytes;
    }
    for (let decoded = decoding.shift(); decoded; decoded = decoding.shift()) yield (await decoded).bytes;
  } catch (error) {
    throw (error as ZipError | undefined)?.code === 'CORRUPT_DATA' ? aboutEntry(error as ZipError, name) : error;
  } finally {
    // The jobs have the old file open.
    await Promise.allSettled(decoding);
    await reader.close();
  }
}

/** Spares each job a copy of it. */
function shared(bytes: Uint8Array): Uint8Array {
  const copy = new Uint8Array(new SharedArrayBuffer(bytes.length));
  copy.set(bytes);
  return copy;
}

/** In a buffer of its own, which can move to a worker. */
async function readBlock(reader: ByteReader, size: number): Promise<Uint8Array> {
  await reader.fill(LONGEST_NUMBER);
  const fields = new FieldReader(reader.buffered);
  const length = fields.number();
  if (length > largestBlock(size)) throw damagedPatches('has a block that is too large');
  reader.skip(fields.position);
  if (!(await reader.fill(length))) throw damagedPatches('has a patch that ends early');
  return copyOf(reader.consume(length));
}
