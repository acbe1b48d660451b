// Mutated archives, through both readers and both ways of extracting.
import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { readZipStream, unzip, ZipReader } from '#internal/index.js';
import { inPieces } from '../../test/support/data.js';
import { sha256 } from '../../test/support/folders.js';
import { confined } from '../confine.js';
import { LINK_TARGETS, mutateArchive } from '../mutate-archive.js';
import { damageByte, mutateBytes, repeatedly } from '../mutate-bytes.js';
import { PASSWORD, seedArchives } from '../seed-archives.js';
import { outcomeOf } from '../verdict.js';

export const REFUSALS = [
  ...['NOT_A_ZIP', 'TRUNCATED', 'MISSING_PART', 'CORRUPT_ARCHIVE', 'CORRUPT_DATA', 'CRC_MISMATCH', 'SIZE_MISMATCH'],
  ...['UNSUPPORTED_METHOD', 'UNSUPPORTED_ENCRYPTION', 'WRONG_PASSWORD', 'AUTHENTICATION_FAILED', 'LIMIT_EXCEEDED'],
  ...['UNSAFE_NAME', 'UNSAFE_LINK', 'DUPLICATE_NAME'],
];
const OPTIONS = { password: PASSWORD, threads: 1, maxSize: 64 << 20 };

const CHANGES = {
  none: (bytes) => bytes,
  damage: damageByte,
  bytes: (bytes, random) => repeatedly(bytes, random, mutateBytes),
  structure: mutateArchive,
};

export const prepare = seedArchives;

export function generate(seeds, random) {
  const { name, bytes, contents } = random.pick(seeds);
  const change = random.chance(0.01) ? 'none' : random.pick(['damage', 'bytes', 'structure', 'structure', 'structure']);
  const pieceBytes = 1 + random.skewed(bytes.length * 2);
  return { from: name, change, contents, pieceBytes, bytes: CHANGES[change](bytes, random) };
}

async function contentsOf(entries) {
  const contents = [];
  for await (const entry of entries) {
    // Properties are worked out on demand, so each is code to reach.
    for (const key of ['name', 'type', 'method', 'encryption', 'mode', 'comment', 'extraFields']) void entry[key];
    for (const time of [entry.modified, entry.accessed, entry.created])
      assert.ok(time === undefined || Number.isFinite(time.getTime()), 'a time is invalid');
    const content = await entry.bytes();
    assert.equal(content.length, entry.size, 'content does not have the size of its entry');
    contents.push(sha256(content));
  }
  return contents;
}

const contentsIn = (tree) => [...tree.values()].flatMap(({ content }) => content ?? []);

async function readBySeeking(bytes) {
  const reader = await ZipReader.open(bytes, OPTIONS);
  return contentsOf(reader.entries).finally(() => reader.close());
}

export async function check({ bytes, change, contents, pieceBytes }, scratch) {
  const path = join(scratch, 'archive.zip');
  writeFileSync(path, bytes);
  const extract = (source) => confined(scratch, (to) => outcomeOf(REFUSALS, () => unzip(source, to, OPTIONS)));
  const seeking = await outcomeOf(REFUSALS, () => readBySeeking(bytes));
  const forward = await outcomeOf(REFUSALS, () => contentsOf(readZipStream(inPieces(bytes, pieceBytes), OPTIONS)));
  const fromFile = await extract(path);
  const fromPipe = await extract(inPieces(bytes, pieceBytes));

  if (change === 'none')
    for (const { code } of [seeking, forward, fromFile, fromPipe]) assert.ok(!code, `a sound archive gave ${code}`);
  const known = new Set([...contents, ...LINK_TARGETS.map(sha256)]);
  const lists = [seeking.value, forward.value].filter(Boolean);
  const trees = [fromFile.value, fromPipe.value].filter(Boolean);
  const extracted = trees.flatMap(contentsIn);
  for (const content of [...lists.flat(), ...extracted]) assert.ok(known.has(content), 'wrong content was accepted');
  if (change === 'none' || change === 'damage')
    for (const list of lists) assert.deepEqual(list, contents, 'entries were lost without an error');
  if (seeking.value && fromFile.value) {
    const onDisk = new Set([sha256(''), ...contentsIn(fromFile.value)]);
    for (const content of seeking.value) assert.ok(onDisk.has(content), 'a listed entry was not extracted');
  }
  if (lists.length === 2) assert.deepEqual(lists[0].toSorted(), lists[1].toSorted(), 'the two readers disagree');
  if (trees.length === 2) assert.deepEqual(trees[0], trees[1], 'a file and a pipe give different trees');
  return fromFile.code;
}
