// Archives that are untidy in known ways, under every option. The outcome must be exactly what the model says: no more
// is accepted and no less, each flaw is reported, and no write leaves the destination.
import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { unzip, unzipBytes } from '#internal/index.js';
import { inPieces } from '../../test/support/data.js';
import { sha256 } from '../../test/support/folders.js';
import { buildZip, fields } from '../../test/support/zip-builder.js';
import { confined } from '../confine.js';
import { optionsOf, someChoices } from '../options.js';
import { expectationFor } from '../policy-model.js';
import { outcomeOf } from '../verdict.js';
import { REFUSALS } from './archive.js';

const USUAL = {
  file: ['a', 'A', 'b', './b', 'd/a', 'd//a', 'd/b', 'd/e/a', 'e/a', '/a', '//d/b', 'd\\a', 'old'],
  directory: ['d/', 'd/e/', 'e/', '/d/'],
  symlink: ['link', 'd/link', 'd/e/up', 'b'],
};
const RISKY = [
  '../outside/a',
  'd/../../outside/a',
  '..\\outside\\a',
  '/../outside/a',
  'link/a',
  'd/link/a',
  'exit/a',
  'exit',
  'd',
  'a/b',
];
const TARGETS = ['a', 'd', '.', 'missing', 'd/e', 'link', '..', '../outside', '../../outside', 'd/e/up/..', 'exit/a'];
const MODES = { file: 0o100644, directory: 0o040755, symlink: 0o120777 };
const FLAWS = {
  file: ['zerosInLocal', 'twoCodePages', 'noDescriptor'],
  directory: ['folderWithSize'],
  symlink: [undefined],
};

/** What a destination may hold beforehand. */
const EARLIER = new Map([
  ['old', { type: 'file', data: 'as before' }],
  ['exit', { type: 'symlink', data: '../outside' }],
]);

function someEntries(random) {
  const type = random.pick(['file', 'file', 'file', 'directory', 'symlink']);
  const name = random.chance(0.08)
    ? `${random.pick(RISKY)}${type === 'directory' ? '/' : ''}`
    : random.pick(USUAL[type]);
  const data = { file: random.pick(['one', 'two', 'three'.repeat(40)]), symlink: random.pick(TARGETS) }[type];
  const entry = { name, type, data, deflated: type === 'file' && random.chance(0.5) };
  entry.fromDos = type !== 'symlink' && random.chance(0.2);
  entry.flaw = random.chance(0.15) ? random.pick(FLAWS[type]) : undefined;
  entry.hasDescriptor = type === 'file' && !entry.flaw && random.chance(0.2);
  if (entry.flaw === 'zerosInLocal') entry.zeroed = [0, 1, 2].map(() => random.pick(['crc', 'size', 'compressedSize']));
  if (entry.flaw === 'twoCodePages') entry.name = 'd/é';
  if (random.chance(0.02)) return [{ name: 'd/e/hidden', type: 'file', data: 'hidden', flaw: 'unlisted' }, entry];
  if (!random.chance(0.05)) return [entry];
  const indexed = { name: 'd/e/map', type: 'file', data: 'map'.repeat(99), deflated: true };
  return [indexed, { name: 'd/e/.map.sozip.idx', type: 'file', flaw: 'index' }];
}

export function generate(_, random) {
  const entries = Array.from({ length: 1 + random.below(5) }, () => someEntries(random)).flat();
  const hasEarlier = random.chance(0.3);
  const existing = hasEarlier ? random.pick([{}, { overwrite: true }, { keepExisting: true }]) : {};
  return { entries, choices: { ...someChoices(random), ...existing }, hasEarlier, pieceBytes: 1 + random.skewed(2000) };
}

/** How each flaw shows in the headers. */
const SPELLINGS = {
  zerosInLocal: ({ zeroed }) => ({ local: Object.fromEntries(zeroed.map((field) => [field, 0])) }),
  twoCodePages: () => ({
    name: Buffer.from('d/\x82', 'latin1'),
    fromDos: true,
    local: { name: Buffer.from('d/\xe9', 'latin1') },
  }),
  noDescriptor: () => ({ flags: 8 }),
  folderWithSize: () => ({ size: 4096 }),
  unlisted: () => ({ central: false }),
  index: (_, indexed) => {
    const [size, compressedSize] = [22, 18].map((offset) => buildZip([indexed]).readUInt32LE(offset));
    return { central: false, data: fields('444488', 1, 0, 32768, 8, size, compressedSize) };
  },
};

function archiveOf(entries) {
  const spelled = [];
  for (const given of entries) {
    const { name, type, data, deflated, fromDos, flaw, hasDescriptor } = given;
    const usual = { name, data, fromDos, method: deflated ? 8 : 0, descriptor: hasDescriptor ? 16 : undefined };
    const entry = { ...usual, ...SPELLINGS[flaw]?.(given, spelled.at(-1)) };
    spelled.push({ ...entry, mode: entry.fromDos ? undefined : MODES[type] });
  }
  return buildZip(spelled);
}

/** `found` has a line for each path. */
function judge(way, { refusals, warnings: wanted, optional, tree }, { code, warnings, found }, describe) {
  if (code)
    return assert.ok(refusals.has(code) || optional.has(code), `${way} refuses with ${code}, not [${[...refusals]}]`);
  assert.deepEqual([...refusals], [], `${way} accepts what it must refuse`);
  assert.deepEqual(found.sort(), [...tree].flatMap(describe).sort(), `${way} gives other files`);
  // That a link dangles after renaming is only advice.
  const matters = (warning) => wanted.has(warning) || !(optional.has(warning) || warning === 'DOUBTFUL_ARGUMENT');
  const given = new Set(warnings.map((warning) => warning.code).filter(matters));
  assert.deepEqual([...given].sort(), [...wanted].sort(), `${way} gives other warnings`);
}

export async function check({ entries, choices, hasEarlier, pieceBytes }, scratch) {
  const bytes = archiveOf(entries);
  const path = join(scratch, 'untidy.zip');
  writeFileSync(path, bytes);
  const { overwrite, keepExisting, ...options } = { ...optionsOf(choices), threads: 1 };
  const refusals = [...REFUSALS, 'DESTINATION_EXISTS'];
  const earlier = hasEarlier ? { old: EARLIER.get('old').data, exit: { link: EARLIER.get('exit').data } } : undefined;
  const mayLeave = (name) => choices.links === 'any' || (hasEarlier && name === './exit');
  let refusal;
  for (const streamed of [true, false]) {
    const source = () => (streamed ? inPieces(bytes, pieceBytes) : path);
    const from = streamed ? 'a pipe' : 'a file';

    const { code, value } = await outcomeOf(refusals, () => unzipBytes(source(), options));
    judge(
      `unzipBytes from ${from}`,
      expectationFor(entries, choices, { streamed, inMemory: true }),
      {
        code,
        warnings: value?.warnings,
        found: [...(value ?? [])].map(([name, data]) => `${name} ${Buffer.from(data)}`),
      },
      ([name, { type, data }]) => (type === 'directory' ? [] : `${name} ${data}`),
    );

    const extract = (to) => outcomeOf(refusals, () => unzip(source(), to, { ...options, overwrite, keepExisting }));
    const onDisk = await confined(scratch, extract, { earlier, mayLeave });
    const found = [...(onDisk.value ?? [])].slice(1).map(([name, { type, content }]) => `${name} ${type} ${content}`);
    judge(
      `unzip from ${from}`,
      expectationFor(entries, choices, { streamed, earlier: hasEarlier ? EARLIER : undefined }),
      { code: onDisk.code, warnings: onDisk.result?.warnings, found },
      ([name, { type, data }]) => `./${name} ${type} ${data && sha256(data)}`,
    );
    refusal = onDisk.code;
  }
  return refusal;
}
