// Seek-optimized entries, built from the SOZip specification with zlib and sharing no code with the library.
import { constants, deflateRawSync } from 'node:zlib';
import { fields, join } from './zip-builder.js';

const EMPTY_STORED_BLOCK = Buffer.from([0, 0, 0, 0xff, 0xff]);

/** `{ packed, offsets }`: the data in chunks that refer to nothing before them, and where each but the first starts. */
export function deflateInChunks(data, chunkSize) {
  const chunks = [];
  const offsets = [];
  for (let start = 0; start < data.length; start += chunkSize) {
    const chunk = data.subarray(start, start + chunkSize);
    if (start + chunkSize >= data.length) chunks.push(deflateRawSync(chunk));
    else {
      chunks.push(join(deflateRawSync(chunk, { finishFlush: constants.Z_SYNC_FLUSH }), EMPTY_STORED_BLOCK));
      offsets.push((offsets.at(-1) ?? 0) + chunks.at(-1).length);
    }
  }
  return { packed: Buffer.concat(chunks), offsets };
}

/**
 * An entry and its hidden index, for `buildZip`. `lies` replaces what the index says: `version`, `skipped` (bytes),
 * `chunkSize`, `offsetBytes`, `size`, `compressedSize`, or `offsets` (a function of the true ones).
 */
export function indexedEntries(entry, chunkSize, lies = {}) {
  const { packed, offsets } = deflateInChunks(entry.data, chunkSize);
  const truth = { version: 1, skipped: '', chunkSize, offsetBytes: 8, size: entry.data.length };
  const said = { ...truth, compressedSize: packed.length, ...lies };
  const index = Buffer.concat([
    fields(
      '444488',
      said.version,
      said.skipped.length,
      said.chunkSize,
      said.offsetBytes,
      said.size,
      said.compressedSize,
    ),
    Buffer.from(said.skipped),
    ...(lies.offsets?.(offsets) ?? offsets).map((offset) => fields('8', offset)),
  ]);
  return [
    { method: 8, packed, ...entry },
    { name: entry.name.replace(/[^/]*$/, '.$&.sozip.idx'), data: index, central: false },
  ];
}

/** Random access to `bytes` that counts what is read in `bytesRead`. */
export function countingChannel(bytes) {
  const channel = {
    bytesRead: 0,
    size: async () => bytes.length,
    async readAt(target, position) {
      const piece = bytes.subarray(position, position + target.length);
      target.set(piece);
      channel.bytesRead += piece.length;
      return piece.length;
    },
  };
  return channel;
}
