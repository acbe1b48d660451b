// Mutated archives, through every route: none may accept wrong content, and all must come to one verdict.
import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import * as library from '#internal/index.js';
import { differencesIn, outcomesOf } from '../../test/open/routes.js';
import { inPieces } from '../../test/support/data.js';
import { sha256 } from '../../test/support/folders.js';
import { confined } from '../confine.js';
import { LINK_TARGETS, mutateArchive } from '../mutate-archive.js';
import { damageByte, mutateBytes, repeatedly } from '../mutate-bytes.js';
import { FLAW_WARNINGS, optionsOf, someChoices } from '../options.js';
import { PASSWORD, seedArchives } from '../seed-archives.js';
import { outcomeOf } from '../verdict.js';

const { readZipStream, unzip, unzipBytes, ZipReader } = library;

export const REFUSALS = [
  ...['NOT_A_ZIP', 'TRUNCATED', 'MISSING_PART', 'CORRUPT_ARCHIVE', 'CORRUPT_DATA', 'CRC_MISMATCH', 'SIZE_MISMATCH'],
  ...['UNSUPPORTED_METHOD', 'UNSUPPORTED_ENCRYPTION', 'WRONG_PASSWORD', 'AUTHENTICATION_FAILED', 'LIMIT_EXCEEDED'],
  ...['UNSAFE_NAME', 'UNSAFE_LINK', 'DUPLICATE_NAME'],
];
/** A stream may learn too late what an entry is called. */
const STREAM_REFUSALS = [...REFUSALS, 'INVALID_STATE'];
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
  const choices = change !== 'none' && random.chance(0.4) ? someChoices(random) : {};
  if (change === 'structure' && random.chance(0.1)) choices.encoding = random.pick(['cp437', 'gbk', 'utf-8']);
  return { from: name, change, choices, contents, pieceBytes, bytes: CHANGES[change](bytes, random) };
}

async function contentsOf(entries) {
  const contents = [];
  for await (const entry of entries) {
    // Properties are worked out on demand, so each is code to reach.
    for (const key of ['name', 'type', 'method', 'encryption', 'mode', 'comment', 'extraFields']) void entry[key];
    for (const time of [entry.modified, entry.accessed, entry.created])
      assert.ok(time === undefined || Number.isFinite(time.getTime()), 'a time is invalid');
    const content = await entry.bytes();
    // A folder may state a size and have no data.
    const isHollow = entry.type === 'directory' && entry.compressedSize === 0;
    assert.equal(content.length, isHollow ? 0 : entry.size, 'content does not have the size of its entry');
    contents.push(sha256(content));
  }
  return contents;
}

const contentsIn = (tree) => [...tree.values()].flatMap(({ content }) => content ?? []);

async function readBySeeking(bytes) {
  const reader = await ZipReader.open(bytes, OPTIONS);
  return contentsOf(reader.entries).finally(() => reader.close());
}

/** What is put up with must be reported, and `strict` must refuse exactly that. */
async function checkStrictness(bytes, pieceBytes, options) {
  let isTidy = false;
  for (const source of [() => bytes, () => inPieces(bytes, pieceBytes)]) {
    const read = (strict) =>
      outcomeOf(STREAM_REFUSALS, () => unzipBytes(source(), { ...options, strict, duplicates: 'refuse' }));
    const [lenient, strict] = [await read(false), await read(true)];
    const flaws = lenient.value?.warnings.filter(({ code }) => FLAW_WARNINGS.includes(code));
    // A leading slash needs no warning on an entry that is left out.
    const mayBeLeftOut = strict.code === 'UNSAFE_NAME' && (options.strip || options.rename);
    if (strict.value) assert.deepEqual([lenient.value, flaws], [strict.value, []], 'strict accepts what is untidy');
    // A stream that is in doubt goes over to seeking, and then reports no more than seeking does.
    else if (!isTidy && !mayBeLeftOut)
      assert.notDeepEqual(flaws, [], `a flaw that strict calls ${strict.code} passes without a warning`);
    isTidy = strict.value !== undefined;
  }
}

export async function check({ bytes, change, choices, contents, pieceBytes }, scratch) {
  const path = join(scratch, 'archive.zip');
  writeFileSync(path, bytes);
  const options = { ...OPTIONS, ...optionsOf(choices) };
  const mayLeave = () => choices.links === 'any';
  const extract = (source, refusals) =>
    confined(scratch, (to) => outcomeOf(refusals, () => unzip(source, to, options)), { mayLeave });
  const seeking = await outcomeOf(REFUSALS, () => readBySeeking(bytes));
  const forward = await outcomeOf(STREAM_REFUSALS, () =>
    contentsOf(readZipStream(inPieces(bytes, pieceBytes), OPTIONS)),
  );
  const fromFile = await extract(path, REFUSALS);
  const fromPipe = await extract(inPieces(bytes, pieceBytes), STREAM_REFUSALS);
  const inMemory = await outcomeOf(REFUSALS, () => unzipBytes(bytes, options));
  await checkStrictness(bytes, pieceBytes, options);

  if (change === 'none')
    for (const { code } of [seeking, forward, fromFile, fromPipe]) assert.ok(!code, `a sound archive gave ${code}`);
  const known = new Set([...contents, ...LINK_TARGETS.map(sha256)]);
  const lists = [seeking.value, forward.value].filter(Boolean);
  const trees = [fromFile.value, fromPipe.value].filter(Boolean);
  const extracted = trees.flatMap(contentsIn);
  for (const content of [...lists.flat(), ...extracted]) assert.ok(known.has(content), 'wrong content was accepted');
  if (change === 'none' || change === 'damage')
    for (const list of lists) assert.deepEqual(list, contents, 'entries were lost without an error');
  if (fromFile.value && inMemory.value) {
    const found = [...inMemory.value.values()].map(sha256);
    assert.deepEqual(found.sort(), contentsIn(fromFile.value).sort(), 'memory and disk hold different files');
  }
  if (seeking.value && fromFile.value && Object.keys(choices).length === 0) {
    const onDisk = new Set([sha256(''), ...contentsIn(fromFile.value)]);
    for (const content of seeking.value) assert.ok(onDisk.has(content), 'a listed entry was not extracted');
  }
  if (lists.length === 2) assert.deepEqual(lists[0].toSorted(), lists[1].toSorted(), 'the two readers disagree');
  if (trees.length === 2) assert.deepEqual(trees[0], trees[1], 'a file and a pipe give different trees');
  // Mutations can leave several faults, which the routes meet in different orders.
  const outcomes = await outcomesOf(library, bytes, options, () => inPieces(bytes, pieceBytes));
  const differences = differencesIn(outcomes, { anyCode: true, options });
  assert.ok(differences.length === 0, differences.join('\n'));
  return fromFile.code;
}
