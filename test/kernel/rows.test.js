// The kernel only recognises plain entries. Whatever it calls plain, the rules must accept, with the same values.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { deflateRawSync } from 'node:zlib';
import { tidyName } from '#internal/engine/base/name-parts.js';
import { inflateInput } from '#internal/engine/codec/inflate.js';
import {
  Agreement,
  compareHeaders,
  describeHeaders,
  FACTS_PER_HEADER,
  Fact,
  MOST_DESCRIBED_HEADERS,
  plainContent,
} from '#internal/engine/codec/plain-entries.js';
import { headerAt } from '#internal/engine/format/headers.js';
import { extractionPath } from '#internal/engine/format/names.js';
import { hasLocalTimeOnly, parseTimes } from '#internal/engine/format/times.js';
import { checkAgreement, checkDescriptor, localHeaderAt, sameTotals } from '#internal/engine/read/agreement.js';
import { decodeWhole } from '#internal/engine/read/decode-loop.js';
import { Entry } from '#internal/engine/read/entry.js';
import { codingOf } from '#internal/engine/read/entry-coding.js';
import { decodeName } from '#internal/engine/read/header-text.js';
import { NameIndex } from '#internal/engine/read/name-index.js';
import { plainRows, rowOf } from '#internal/engine/read/row.js';
import { prose, seededRandom } from '../support/data.js';
import { buildZip, extraField, fields, join, unicodePath } from '../support/zip-builder.js';

const CASES = 2000;
const FULL = 0xffffffff;
/** Under these, the rules throw whatever they have to say. */
const context = { strict: true, unambiguous: true, warn: (code) => assert.fail(`The rules warn of ${code}.`) };
const owner = { context, charset: undefined, legacyText: false };

const CONTENTS = [0, 1, 40, 300].flatMap((length) => {
  const data = prose(length);
  return [{ data }, { data, method: 8, packed: deflateRawSync(data) }];
});
const NAMES = ['a', 'dir/file.txt', 'x/y/z', '.hidden', 'a..b/c.', ' ~', 'C:/con', 'dir/', 'x/y/'];
const NAME_PIECES = ['a', 'b', '/', '/', '.', '..', '\\', '\0', '\x1f', '\x7f', 'é'];
const unixTime = (seconds, present = 1) => extraField(0x5455, fields('14', present, seconds));
const EXTRAS = [
  ...[1, 1e9, 1e9, 2 ** 31 - 1, 0, 2 ** 31, FULL].map((seconds) => unixTime(seconds)),
  unixTime(12e8, 2),
  extraField(0x5455, fields('13', 1, 5)),
  extraField(0x000a, fields('422888', 0, 1, 24, 2 ** 57, 0, 0)),
  extraField(0x5855, fields('44', 7e8, 8e8)),
  extraField(0x000d, fields('44', 7e8, 9e8)),
  extraField(0x0001, fields('888', 3, 4, 5)),
  extraField(0x9901, fields('2212', 2, 0x4541, 3, 8)),
  extraField(0x9901, fields('2212', 1, 0x4541, 1, 8)),
  extraField(0xcafe),
  // Loose padding, and a field that runs past the end of the block.
  Buffer.alloc(3),
  fields('221', 0x5455, 5, 1),
];

/** Entries that are ordinary, odd in both headers or in one, or damaged in a byte. */
function* samples(seed, count = CASES) {
  const random = seededRandom(seed);
  const below = (limit) => Math.floor(random() * limit);
  const pick = (choices) => choices[below(choices.length)];
  const some = (choices, most) => Array.from({ length: 1 + below(most) }, () => pick(choices));
  const extra = () => ({ extra: join(...some(EXTRAS, 3)) });
  const oddities = [
    extra,
    extra,
    () => ({ name: some(NAME_PIECES, 5).join('') }),
    ({ name }) => ({ name: pick(['', name.toUpperCase(), `${name}x`, `${name}/../up`, `./${name}`, `${name}\\x`]) }),
    ({ name }) => ({ extra: unicodePath(name, 'other') }),
    () => ({ flags: 1 << pick([0, 0, 3, below(16)]) }),
    () => ({ method: pick([0, 8, 9, 12, 99, 0x108]) }),
    () => ({ method: 99, extra: pick(EXTRAS.filter((field) => field[1] === 0x99)) }),
    () => ({ [pick(['crc', 'size', 'compressedSize'])]: pick([0, 1, 41, FULL]) }),
    () => ({ [pick(['size', 'compressedSize', 'offset'])]: FULL, extra: extraField(1, fields('88', 7, 9)) }),
    () => ({ mode: pick([0o100755, 0o120777, 0o40755, 0o10644, 0o644]), host: pick([0, 3, 3, 19]) }),
    () => ({ attributes: pick([0x10, 0x20, 0xa1ff8000, 0x81a48000]) }),
  ];
  for (let made = 0; made < count; made++) {
    const name = pick(NAMES);
    const entry = { name, ...(name.endsWith('/') && random() < 0.7 ? {} : pick(CONTENTS)) };
    if (random() < 0.3) Object.assign(entry, extra());
    if (random() < 0.3) entry.descriptor = pick([16, 16, 16, 12, 20, 24]);
    if (random() < 0.2) entry.comment = 'remark';
    if (random() < 0.4) Object.assign(entry, pick(oddities)(entry));
    for (const side of ['local', 'central']) if (random() < 0.2) entry[side] = pick(oddities)(entry);
    const { central, record } = partsOf(entry, below(3));
    // Lengths and signatures in the central header are left alone: the directory is cut up by them beforehand.
    if (random() < 0.15) central[pick([4 + below(24), 34 + below(12), 34])] ^= 1 << below(8);
    if (random() < 0.25) record[pick([below(record.length), record.length - 1 - below(16)])] ^= 1 << below(8);
    yield { central, record: random() < 0.05 ? record.subarray(0, record.length - 1 - below(20)) : record };
  }
}

/** An entry's central header, and all from its local header up to the directory. */
function partsOf(entry, offset = 0) {
  const bytes = buildZip([entry], { prefix: Buffer.alloc(offset) });
  const start = bytes.readUInt32LE(bytes.length - 6);
  return { central: bytes.subarray(start, -22), record: bytes.subarray(offset, start) };
}

/** `check` tells whether the kernel took the case. It must take many and decline many, or nothing is shown. */
function holdToRules(cases, check) {
  let taken = 0;
  for (const sample of cases) {
    try {
      if (check(sample)) taken++;
    } catch (cause) {
      const [central, record] = [sample.central, sample.record].map((bytes) => bytes.toString('hex'));
      throw new Error(`The kernel and the rules differ on the header ${central} and the record ${record}`, { cause });
    }
  }
  assert.ok(taken > CASES / 5 && taken < (CASES * 4) / 5, `The kernel took ${taken} of ${CASES} cases.`);
}

function entryFrom(bytes) {
  const header = headerAt(bytes, 0);
  return new Entry(owner, header, decodeName(header, owner), header.offset, 0);
}

/** Returns the entry if the kernel makes a row of its header. */
function checkDescription(bytes) {
  const names = Object.assign(new NameIndex(1, () => ''), { seed: -bytes.length * 0x10001 });
  const described = describeHeaders(bytes, 1, names.seed);
  const { facts } = described;
  const entry = entryFrom(bytes);
  const { header } = entry;
  if (facts[Fact.nameEnd]) {
    assert.deepEqual(decodeName(header, owner), { text: described.names, guessed: false });
    const path = described.names.replace(/\/$/, '');
    assert.equal(tidyName(entry.name), path);
    assert.equal(extractionPath(entry.name, { windows: false, maxDepth: 256 }), path);
    assert.equal(facts[Fact.nameHash], names.hashOf(path));
    assert.ok(!path.includes('\\') && !entry.nameMayChange);
  }
  const places = { headerStarts: [0, bytes.length], offsets: [facts[Fact.offset]], limits: [Infinity], indexes: 0 };
  const [row] = plainRows(described, { owner, headers: bytes, ...places });
  if (!row) return undefined;
  assert.deepEqual({ ...row, seconds: 0, isPlain: false, entry }, rowOf(entry));
  if (row.seconds) assert.equal(row.seconds * 1000, parseTimes(header).modified);
  assert.ok(header.disk === 0 && !entry.encryption && [0, 8].includes(header.method));
  if (row.type === 'directory') assert.deepEqual([entry.size, entry.compressedSize, entry.crc32], [0, 0, 0]);
  return entry;
}

test('a plain central header has the values that the rules give it', () => {
  holdToRules(samples(1), ({ central }) => checkDescription(central));
});

test('so has a plain local header, which also tells where its entry ends', () => {
  holdToRules(samples(2), ({ record }) => {
    const header = headerAt(record, 0);
    const entry = header.kind === 'local' && header.end <= record.length && checkDescription(header.bytes);
    if (entry) assert.ok(entry.size > 0 && entry.compressedSize > 0 && entry.crc32 > 0);
    return entry;
  });
});

/** Has the rules judge a local header, and gives that. */
function checkLocal(entry, record, compressedSize, totals) {
  const local = localHeaderAt(record, record.length, compressedSize, entry.name);
  checkAgreement(entry, local, context, totals);
  assert.ok(!hasLocalTimeOnly(local, entry.header), 'A time is lost.');
  return local;
}

test('the rules have nothing to say about headers that the kernel finds to agree', () => {
  holdToRules(samples(3), ({ central, record }) => {
    const agreement = compareHeaders(central, record);
    if (agreement === Agreement.doubtful) return false;
    const entry = entryFrom(central);
    const local = checkLocal(entry, record, 0, entry.header);
    assert.equal(local.flags, entry.flags);
    if (agreement === Agreement.whole) assert.ok(sameTotals(local, entry.header) && !(local.flags & 8));
    return true;
  });
});

test('a record that the kernel unpacks passes the rules, with the same content', () => {
  holdToRules(samples(4), ({ central, record }) => {
    const entry = entryFrom(central);
    const content = plainContent(central, record, true, entry.size)?.slice();
    if (!content) return false;
    const { end, flags } = checkLocal(entry, record, entry.compressedSize);
    const dataEnd = end + entry.compressedSize;
    if (flags & 8) checkDescriptor(entry, record.subarray(dataEnd), context);
    assert.equal(entry.encryption, undefined);
    assert.deepEqual(Buffer.from(content), Buffer.from(decodeWhole(codingOf(entry), record.subarray(end, dataEnd))));
    return true;
  });
});

test('so does data without its local header', () => {
  holdToRules(samples(5), ({ central, record }) => {
    const entry = entryFrom(central);
    const data = record.subarray(headerAt(record, 0).end).subarray(0, entry.compressedSize);
    const content = plainContent(central, data, false, entry.size)?.slice();
    if (content) assert.deepEqual(Buffer.from(content), Buffer.from(decodeWhole(codingOf(entry), data)));
    return content;
  });
});

/** With the name in place of its position. */
function factsAt({ facts, names }, place) {
  const own = facts.slice(place * FACTS_PER_HEADER, (place + 1) * FACTS_PER_HEADER);
  const name = names.slice(own[Fact.nameStart], own[Fact.nameEnd]);
  return { name, facts: own.fill(0, Fact.nameStart, Fact.nameEnd + 1) };
}

test('each header of a block is described as it is alone', () => {
  const headers = Array.from(samples(6, MOST_DESCRIBED_HEADERS), ({ central }) => central);
  const block = describeHeaders(join(...headers), headers.length, 7);
  for (const [place, header] of headers.entries())
    assert.deepEqual(factsAt(block, place), factsAt(describeHeaders(header, 1, 7), 0));
});

test('a header that is not whole in the input gets only zeros, and so do those behind it', () => {
  const padded = (length) => partsOf({ name: 'a', data: 'x', comment: Buffer.alloc(length - 47) }).central;
  const filling = Array(7).fill(padded(inflateInput().length / 8));
  for (const excess of [0, 1]) {
    const headers = join(...filling, padded(inflateInput().length / 8 + excess), padded(47));
    const described = describeHeaders(headers, 9);
    assert.equal(described.names, 'a'.repeat(8 - excess));
    assert.ok(described.facts.subarray((8 - excess) * FACTS_PER_HEADER).every((fact) => fact === 0));
  }
});

test('what an earlier call left in the input completes no record', () => {
  for (const more of [{}, { method: 8 }, { descriptor: 16 }]) {
    const { central, record } = partsOf({ name: 'name', data: 'content', ...more });
    for (let length = 0; length < record.length; length++) {
      assert.ok(plainContent(central, record, true, 7));
      assert.equal(plainContent(central, record.subarray(0, length), true, 7), undefined);
      if (length < 34) assert.equal(compareHeaders(central, record.subarray(0, length)), Agreement.doubtful);
    }
  }
});
