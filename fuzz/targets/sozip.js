// Entries with a mutated SOZip index. A whole read must give the content, and a part must be right or refused.
import assert from 'node:assert/strict';
import { parseChunkBounds, parseIndexHeader } from '#internal/engine/format/sozip.js';
import { unzipBytes, ZipReader } from '#internal/index.js';
import { prose } from '../../test/support/data.js';
import { indexedEntries } from '../../test/support/sozip.js';
import { buildZip } from '../../test/support/zip-builder.js';
import { damageByte, mutateBytes, repeatedly } from '../mutate-bytes.js';
import { outcomeOf } from '../verdict.js';

/** Small and large enough for chunks to be decoded together, and one by one. */
const CHUNK_SIZES = [1, 100, 4096, 70_000];

export function prepare() {
  return CHUNK_SIZES.flatMap((chunkSize) =>
    [0, 16].map((descriptor) => {
      const data = prose(Math.min(chunkSize * 40, 300_000) + 7, chunkSize);
      return indexedEntries({ name: 'a/b', data, descriptor }, chunkSize);
    }),
  );
}

export function generate(seeds, random) {
  const [entry, hidden] = random.pick(seeds);
  const index = repeatedly(hidden.data, random, random.pick([damageByte, mutateBytes]));
  const stated = random.chance(0.1)
    ? { [random.pick(['size', 'compressedSize', 'flags'])]: random.skewed(65_535) }
    : {};
  const start = random.below(entry.data.length);
  return {
    archive: buildZip([entry, { ...hidden, data: index, ...stated }]),
    content: entry.data,
    compressedSize: entry.packed.length,
    index,
    range: { start, end: start + 1 + random.skewed(entry.data.length) },
  };
}

/** Whether the parser takes the index. What it takes must cut the data into chunks that leave nothing out. */
function checkParser(index, sizes) {
  const header = parseIndexHeader(index, index.length, sizes);
  const bounds = header && parseChunkBounds(header, index.subarray(header.offsetsStart), 0, header.chunkCount);
  if (!bounds) return false;
  assert.equal(bounds.length, Math.ceil(sizes.size / header.chunkSize) + 1);
  assert.deepEqual([bounds[0], bounds.at(-1)], [0, sizes.compressedSize]);
  assert.ok(bounds.every((bound, at) => at === 0 || bound > bounds[at - 1]));
  return true;
}

export async function check({ archive, content, compressedSize, index, range }) {
  const isTaken = checkParser(index, { size: content.length, compressedSize });
  const whole = await outcomeOf(['CORRUPT_DATA'], () => unzipBytes(archive));
  assert.ok(whole.code || content.equals(whole.value.get('a/b')), 'the index changes a whole read');
  const reader = await ZipReader.open(archive);
  try {
    const entry = reader.get('a/b');
    assert.ok(content.equals(await entry.bytes({ end: content.length })), 'the index changes a range of the whole');
    const [part, expected] = [await entry.bytes(range), content.subarray(range.start, range.end)];
    assert.equal(part.length, expected.length);
    // An index that makes sense can still name the wrong chunks, which no check of a part can show.
    assert.ok(expected.equals(part) || isTaken, 'a refused index changes a part');
    if (!expected.equals(part)) return 'misled';
  } finally {
    await reader.close();
  }
  return whole.code ?? (isTaken ? undefined : 'ignored');
}
