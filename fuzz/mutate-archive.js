// Mutations that keep the rest of an archive consistent, so that they get past a reader's first checks.
import { crc32 } from 'node:zlib';
import { damageByte, mutateBytes } from './mutate-bytes.js';
import { LAYOUTS, littleEndian, putTogether, takeApart } from './zip-records.js';

const NAMES = [
  ...['', '.', '..', '/', './', '../', '../outside', 'docs/../../outside', '..\\outside', '/outside', 'C:outside'],
  ...['docs', 'docs/', 'DOCS/', 'docs//a', 'docs/./a', 'a\0b', 'a\nb', 'nul', 'a.', '\xff\xfe', '\xc0\xae\xc0\xae/a'],
  ...['link', 'link/', 'link/a', 'link/../outside', 'docs/up', 'docs/up/link', 'docs/up/../outside', '__proto__'],
  ...['//docs/a', '/../outside', 'docs\\', 'docs\\a', 'link\\a', '\\outside', '.noise.bin.sozip.idx', 'caf\xe9'],
  ...['.zipflume-manifest', 'n'.repeat(255), 'n'.repeat(256), `${'d/'.repeat(300)}a`],
];

/** What a link that a mutation makes may point to. */
export const LINK_TARGETS = [
  ...['', '.', '..', '../..', '../outside', '/outside', 'link', 'docs', 'docs/up', 'docs/up/..', 'link/..'],
  ...['a\0b', '..\\outside', 'missing/../..', 't'.repeat(5000)],
];

const METHODS = [0, 1, 6, 8, 9, 12, 14, 93, 95, 96, 98, 99];
const EXTRA_IDS = [0x0001, 0x000a, 0x0017, 0x5455, 0x5855, 0x6375, 0x7075, 0x756e, 0x7875, 0x9901, 0xa11e, 0xd935];
const FILE_TYPES = [0, 0o010000, 0o020000, 0o040000, 0o100000, 0o120000];
const EDGES = [0, 1, 0x7fff, 0xfffe, 0xffff, 2 ** 31, 2 ** 32 - 2, 2 ** 32 - 1, 2 ** 32, 2 ** 53, -1];

function someLie(field, width, random) {
  const [edge, step, bit] = [
    random.pick(EDGES),
    random.pick([-1, 1]) * (1 + random.skewed(64)),
    random.below(width * 8),
  ];
  const method = random.pick(METHODS);
  if (field === 'method') return () => method;
  return random.pick([() => edge, (truth) => truth + step, (truth) => BigInt(truth) ^ (1n << BigInt(bit))]);
}

function lieIn(records, random) {
  const [field, width] = random.pick(Object.entries(LAYOUTS[records[0].kind]));
  const lie = someLie(field, width, random);
  for (const record of records) record.lies = { ...record.lies, [field]: lie };
}

/** Mostly both, since a reader refuses headers that disagree. */
function headersOf({ local, central }, random) {
  const headers = [local, central].filter(Boolean);
  return random.chance(0.75) ? headers : [random.pick(headers)];
}

function assign(headers, values) {
  for (const header of headers) Object.assign(header, values);
}

function someName({ entries }, random) {
  const [{ name }] = headersOf(random.pick(entries), random);
  const inside = Buffer.concat([name, Buffer.from('/a')]);
  const listed = Buffer.from(random.pick(NAMES), 'latin1');
  return random.pick([listed, listed, listed, name, inside, mutateBytes(name, random)]);
}

function someExtra(header, name, random) {
  const id = random.pick(EXTRA_IDS);
  const data =
    id === 0x7075
      ? Buffer.concat([Buffer.of(1), littleEndian(crc32(header.name), 4), name])
      : Buffer.alloc(random.skewed(40)).map(() => random.pick([0, 1, 0xff, random.below(256)]));
  return Buffer.concat([littleEndian(id, 2), littleEndian(data.length, 2), data]);
}

function setMode({ central }, mode) {
  if (central) Object.assign(central, { madeBy: 0x314, externalAttributes: mode * 0x10000 });
}

const copyOf = ({ local, body, central }) => ({
  local: local && { ...local },
  body,
  central: central && { ...central },
});

const MUTATIONS = [
  function lieInHeaders(_, entry, random) {
    lieIn(headersOf(entry, random), random);
  },
  function lieInEndRecord({ end, end64, locator }, _, random) {
    lieIn([random.pick([end, end64 ?? end, locator ?? end])], random);
  },
  function rename(archive, entry, random) {
    assign(headersOf(entry, random), { name: someName(archive, random) });
  },
  function climb(_, entry, random) {
    // Files are first written a few folders down, where they are staged.
    const name = `${random.pick(['', 'docs/../', './'])}${random.pick(['../', '../', '..\\']).repeat(1 + random.below(4))}outside`;
    assign(headersOf(entry, random), { name: Buffer.from(name) });
  },
  function changeHost(_, { central }, random) {
    if (central) central.madeBy = (random.pick([0, 3, 10, 11, 14, 19]) << 8) | 20;
  },
  function zeroLocalTotals(_, { local }, random) {
    for (const field of ['crc32', 'size', 'compressedSize']) if (local && random.chance(0.7)) local[field] = 0;
  },
  function promiseDescriptor(_, entry, random) {
    for (const header of headersOf(entry, random)) header.flags ^= 8;
  },
  function changeCodePage(_, entry, random) {
    const [header] = headersOf(entry, random);
    header.name = Buffer.from(header.name).map((byte) => (byte < 0x80 ? byte : 0x80 + random.below(0x80)));
    for (const each of headersOf(entry, random)) each.flags &= ~0x800;
  },
  function changeExtra(_, entry, random) {
    const headers = headersOf(entry, random);
    assign(headers, { extra: mutateBytes(headers[0].extra, random) });
  },
  function addExtra(archive, entry, random) {
    const headers = headersOf(entry, random);
    const added = someExtra(headers[0], someName(archive, random), random);
    for (const header of headers) header.extra = Buffer.concat([added, header.extra]);
  },
  function damageBody(_, entry, random) {
    entry.body = damageByte(entry.body, random);
  },
  function resizeBody(_, entry, random) {
    const body = mutateBytes(entry.body, random);
    for (const header of headersOf(entry, random)) header.compressedSize += body.length - entry.body.length;
    entry.body = body;
  },
  function changeMode(_, entry, random) {
    setMode(entry, random.pick(FILE_TYPES) + random.below(0o10000));
  },
  function addLink(archive, entry, random) {
    const body = Buffer.from(random.pick(LINK_TARGETS));
    const link = { ...copyOf(entry), body };
    const name = Buffer.from(random.pick(['link', 'docs/up', 'docs', 'other']));
    const totals = { crc32: crc32(body), size: body.length, compressedSize: body.length };
    assign([link.local, link.central].filter(Boolean), {
      name,
      flags: 0,
      method: 0,
      extra: Buffer.alloc(0),
      ...totals,
    });
    setMode(link, 0o120777);
    archive.entries.splice(random.below(archive.entries.length + 1), 0, link);
  },
  function repeat({ entries }, entry, random) {
    const copy = copyOf(entry);
    // With no local header of its own, it overlaps the entry before it.
    if (copy.central && random.chance(0.5)) copy.local = undefined;
    entries.splice(random.below(entries.length + 1), 0, copy);
  },
  function move({ entries }, entry, random) {
    entries.splice(entries.indexOf(entry), 1);
    entries.splice(random.below(entries.length + 1), 0, entry);
  },
  function drop({ entries }, entry, random) {
    if (entry.local && entry.central && random.chance(0.6)) entry[random.pick(['local', 'central'])] = undefined;
    else if (entries.length > 1) entries.splice(entries.indexOf(entry), 1);
  },
  function hideRecords(archive, entry, random) {
    const records = putTogether({ ...archive, entries: random.pick([[], [entry]]) }).subarray(-0xffff);
    if (random.chance(0.5)) archive.end.comment = records;
    else archive.preamble = records;
  },
];

export function mutateArchive(bytes, random) {
  const archive = takeApart(bytes);
  for (let left = random.changeCount(); left > 0; left--)
    random.pick(MUTATIONS)(archive, random.pick(archive.entries), random);
  return putTogether(archive);
}
