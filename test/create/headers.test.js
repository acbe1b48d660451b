// Options that decide header fields, as Python and Info-ZIP read them.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { zip } from 'zipflume';
import { zipflume } from '../support/command.js';
import { prose } from '../support/data.js';
import { scratch, writeTree } from '../support/folders.js';
import { needs, run } from '../support/programs.js';
import { CHUNK, crcOf, extractWith, fails, hex, inspect, inspectAll, KINDS, recorder, zipTo } from './judges.js';

const withPython = needs('python3');
const UTF8_FLAG = 0x800;

async function written(t, inputs, options) {
  const path = await zipTo('seekable', join(scratch(t), 'a.zip'), inputs, options);
  return { path, ...inspect(path) };
}

function littleEndian(value, length) {
  const bytes = Buffer.alloc(8);
  bytes.writeBigUInt64LE(BigInt(value));
  return hex(bytes.subarray(0, length));
}

const unixTime = (date) => littleEndian(Math.floor(date / 1000), 4);
const ntfsTime = (date) => littleEndian(BigInt(date - Date.UTC(1601, 0, 1)) * 10_000n, 8);
const unicodeField = (stored, text) => `01${littleEndian(crcOf(Buffer.from(stored, 'hex')), 4)}${hex(text)}`;

test('modes have defaults, and the archive has defaults that an entry can override', withPython, async (t) => {
  const inputs = [{ name: 'file', data: prose(999) }, { name: 'folder/' }, { name: 'link', linkTarget: 'file' }];
  const plain = await written(t, inputs);
  assert.deepEqual(
    plain.entries.map(({ host, mode, external, internal }) => [host, mode, external & 0xffff, internal]),
    [
      [3, 0o100644, 0, 0],
      [3, 0o40755, 0x10, 0],
      [3, 0o120777, 0, 0],
    ],
  );
  const own = {
    name: 'own',
    data: prose(999),
    mode: 0o4755,
    method: 'deflate',
    comment: 'mine',
    internalAttributes: 0,
  };
  const defaults = { mode: 0o440, method: 'store', comment: 'Архив', entryComment: 'ours', internalAttributes: 1 };
  const { entries, comment } = await written(
    t,
    [...inputs, own, { name: 'dos', data: '', externalAttributes: 0x22 }],
    defaults,
  );
  assert.equal(comment, hex('Архив'));
  assert.deepEqual(
    entries.map((entry) => [entry.mode, entry.external & 0xffff, entry.method, entry.comment, entry.internal]),
    [
      [0o100440, 0x01, 0, hex('ours'), 1],
      [0o40550, 0x11, 0, hex('ours'), 1],
      [0o120777, 0, 0, hex('ours'), 1],
      [0o104755, 0, 8, hex('mine'), 0],
      [0, 0x22, 0, hex('ours'), 1],
    ],
  );
});

test(
  'on Windows the modes of files are normalised unless told otherwise, and a given mode stays',
  withPython,
  async (t) => {
    const cwd = writeTree(scratch(t), { file: { data: 'x', mode: 0o666 }, 'folder/': { mode: 0o777 } });
    const inputs = ['.', { path: 'file', name: 'bootstrap', mode: 0o750 }];
    const platform = Object.getOwnPropertyDescriptor(process, 'platform');
    const paths = [];
    Object.defineProperty(process, 'platform', { value: 'win32' });
    try {
      for (const normalizeModes of [undefined, false])
        paths.push(await zipTo('seekable', join(scratch(t), 'a.zip'), inputs, { cwd, normalizeModes }));
    } finally {
      Object.defineProperty(process, 'platform', platform);
    }
    assert.deepEqual(
      inspectAll(paths).map(({ entries }) => entries.map(({ host, mode }) => `${host} ${mode.toString(8)}`).join()),
      ['3 100644,3 40755,3 100750', '3 100666,3 40777,3 100750'],
    );
  },
);

test('each entry has its own level', withPython, async (t) => {
  const data = prose(50_000);
  const inputs = [0, 1, 9].map((level) => ({ name: `${level}`, data, level }));
  const { entries } = await written(t, [...inputs, { name: 'blocks', data, level: 0, method: 'deflate' }], {
    level: 3,
  });
  const [none, fastest, smallest, blocks] = entries.map(({ compressedSize }) => compressedSize);
  assert.deepEqual(
    entries.map(({ method }) => method),
    [0, 8, 8, 8],
  );
  assert.ok(blocks > none && none > fastest && fastest > smallest);
});

test('the DOS time is local and the Unix time is not', needs('python3', 'unzip'), async (t) => {
  const zone = process.env.TZ;
  t.after(() => (zone === undefined ? delete process.env.TZ : Object.assign(process.env, { TZ: zone })));
  const dates = [
    '2021-07-01T12:00:03.999Z',
    0,
    '1980-01-01T00:00Z',
    '1969-01-01',
    '2040-01-01T12:00Z',
    '2200-01-01',
    8.64e15,
  ];
  const inputs = dates.map((date, index) => ({ name: `${index}`, data: '', modified: new Date(date) }));
  process.env.TZ = 'America/New_York';
  const { path, entries } = await written(t, inputs);
  const [first, last] = [
    [1980, 1, 1, 0, 0, 0],
    [2107, 12, 31, 23, 59, 58],
  ];
  assert.deepEqual(
    entries.map(({ time }) => time),
    [[2021, 7, 1, 8, 0, 2], first, first, first, [2040, 1, 1, 7, 0, 0], last, last],
  );
  assert.deepEqual(
    entries.map(({ extra }) => Object.keys(extra).join()),
    ['5455', '5455', '5455', '000a', '000a', '000a', '000a'],
  );
  assert.equal(entries[3].extra['000a'].slice(16, 32), ntfsTime(new Date('1969-01-01')));
  assert.equal(entries[6].extra['000a'].slice(16, 32), ntfsTime(Date.UTC(30828, 0, 1)));
  assert.deepEqual((await written(t, inputs[0], { timeZone: 'utc' })).entries[0].time, [2021, 7, 1, 12, 0, 2]);
  process.env.TZ = 'Asia/Tokyo';
  assert.match(
    extractWith('unzip', path, { times: true })[0],
    new RegExp(` ${Date.parse('2021-07-01T12:00:03Z') / 1000}$`),
  );
});

test('three times', needs('python3', '7z'), async (t) => {
  const times = ['2003-03-03T03:03:03.003Z', '2002-02-02T02:02:02Z', '2001-01-01T01:01:01Z'].map(
    (time) => new Date(time),
  );
  const [modified, accessed, created] = times;
  const { path, byName } = await written(t, { name: 'a', data: 'a', modified, accessed }, { created });
  assert.equal(byName.a.local.extra[5455], `07${times.map(unixTime).join('')}`);
  assert.equal(byName.a.extra[5455], `07${unixTime(modified)}`);
  const listing = run('7z', ['l', '-slt', path], { env: { TZ: 'UTC' } }).toString();
  for (const line of [
    'Modified = 2003-03-03 03:03:03',
    'Accessed = 2002-02-02 02:02:02',
    'Created = 2001-01-01 01:01:01',
  ]) {
    assert.ok(listing.includes(line), listing);
  }
});

test('extra fields of your own may differ between the headers', withPython, async (t) => {
  const extraFields = [
    { id: 0xcafe, data: Buffer.of() },
    { id: 0xaaaa, local: Buffer.of(1, 2), central: Buffer.of(3) },
    { id: 0xbbbb, central: Buffer.of(4) },
    { id: 0x5455, data: Buffer.of(0) },
  ];
  const inputs = [
    { name: 'own', data: 'x', extraFields },
    { name: 'usual', data: 'x' },
  ];
  const { byName } = await written(t, inputs, { extraFields: [{ id: 0xdddd, data: Buffer.of(5) }] });
  assert.deepEqual(byName.own.local.extra, { cafe: '', aaaa: '0102', 5455: '00' });
  assert.deepEqual(byName.own.extra, { cafe: '', aaaa: '03', bbbb: '04', 5455: '00' });
  assert.equal(byName.usual.extra.dddd, '05');
});

test('text and fields past the limits of ZIP are refused', async () => {
  const long = 'é'.repeat(32768);
  const extraFields = [{ id: 7, data: Buffer.alloc(65536) }];
  for (const input of [{ name: long }, { comment: long }, { extraFields }]) {
    await fails(zip({ name: 'a', data: '', ...input }, recorder()), 'LIMIT_EXCEEDED');
  }
  await fails(zip([], recorder(), { comment: long }), 'LIMIT_EXCEEDED');
});

test('an EPUB has its media type at byte 38, and other data is aligned after any preamble', withPython, async (t) => {
  const folder = scratch(t);
  const mimetype = { name: 'mimetype', data: 'application/epub+zip', method: 'store', extras: false };
  const aligned = [4, 4096, 16384].map((align) => ({ name: `${align}`, data: prose(align === 4 ? CHUNK : 9), align }));
  for (const kind of KINDS) {
    const book = await zipTo(kind, join(folder, kind), [mimetype, ...aligned], { align: 8, unicodeExtra: 'always' });
    assert.equal(readFileSync(book).toString('latin1', 30, 58), 'mimetypeapplication/epub+zip');
    const launcher = await zipTo(kind, `${book}.jar`, aligned, { method: 'store', preamble: Buffer.from('odd') });
    for (const { byName } of inspectAll([book, launcher])) {
      for (const { name, align } of aligned) {
        assert.deepEqual([byName[name].local.dataOffset % align, byName[name].extra.a11e], [0, littleEndian(align, 2)]);
      }
    }
  }
});

test('names are UTF-8 and say so, unless the flag is switched off', withPython, async (t) => {
  for (const [utf8Flag, flags] of [
    [undefined, UTF8_FLAG],
    [false, 0],
  ]) {
    const [entry] = (await written(t, { name: '中文', data: '' }, { utf8Flag, encoding: 'UTF8' })).entries;
    assert.deepEqual([entry.flags, entry.local.flags, entry.local.name], [flags, flags, hex('中文')]);
  }
});

test('names and comments in a legacy encoding', needs('python3', 'bsdtar'), async (t) => {
  for (const [encoding, name, bytes] of [
    ['cp866', 'Мир', '8ca8e0'],
    ['gbk', '中文', 'd6d0cec4'],
    ['shift_jis', '表', '955c'],
  ]) {
    const { path, entries, comment } = await written(t, { name, data: '', comment: name }, { encoding, comment: name });
    assert.deepEqual([entries[0].local.name, entries[0].comment, comment, entries[0].flags], [bytes, bytes, bytes, 0]);
    assert.equal(run('bsdtar', ['--options', `hdrcharset=${encoding}`, '-tf', path]).toString(), `${name}\n`);
  }
});

test(
  'text that does not fit the encoding is an error, unless something rescues it',
  needs('python3', 'unzip'),
  async (t) => {
    const encoding = 'shift_jis';
    const inputs = [
      { name: '表', data: '', comment: 'é' },
      { name: '¥é', data: '', comment: 'ok' },
      { name: '¥è', data: '' },
    ];
    const names = inputs.map(({ name }) => name);
    await fails(zip(inputs[1], recorder(), { encoding }), 'NOT_ENCODABLE', {
      entry: '¥é',
      message: /Set utf8Fallback/,
    });
    await fails(zip(inputs[0], recorder(), { encoding, utf8Fallback: true }), 'NOT_ENCODABLE', { message: /comment/ });
    await fails(zip([], recorder(), { encoding, comment: 'é' }), 'NOT_ENCODABLE');

    const fields = ({ entries }) =>
      entries.map(({ extra, local }) => ['7075' in extra, '7075' in local.extra, '6375' in extra]);
    const some = await written(t, inputs, { encoding, unicodeExtra: 'not-encodable' });
    assert.deepEqual(fields(some), [
      [false, false, true],
      [true, true, false],
      [true, true, false],
    ]);
    // Readers that ignore the field must still see two names, and no backslash for the yen sign.
    assert.deepEqual(
      some.entries.slice(1).map(({ local }) => local.name),
      [hex('%U00A5%U00E9'), hex('%U00A5%U00E8')],
    );
    assert.equal(some.entries[0].extra[6375], unicodeField(some.entries[0].comment, 'é'));

    const all = await written(t, inputs, { encoding, unicodeExtra: 'always' });
    assert.deepEqual(fields(all), [
      [true, true, true],
      [true, true, true],
      [true, true, false],
    ]);
    assert.deepEqual(Object.keys(extractWith('unzip', all.path)), names.toSorted());

    const fallback = await written(t, [{ name: '表', data: '' }, inputs[1]], { encoding, utf8Fallback: true });
    assert.deepEqual(
      fallback.entries.map(({ flags, local }) => [flags, local.name]),
      [
        [0, '955c'],
        [UTF8_FLAG, hex('¥é')],
      ],
    );
  },
);

test('the flags of the command reach the headers', withPython, async (t) => {
  const cwd = writeTree(scratch(t), {
    'in/Мир': { data: prose(999), mode: 0o700 },
    'in/中': 'x',
    'in/a.log': '',
    stub: 'stub',
  });
  const flags = '-C in -x *.log --method store --comment hi --align 64 --zip64 always --preamble stub --encoding cp866';
  const more = '--unicode-extra always --utf8-fallback --normalize-modes';
  assert.equal((await zipflume(`zip a.zip . ${flags} ${more}`.split(' '), { cwd })).status, 0);
  const { comment, zip64End, entries } = inspect(join(cwd, 'a.zip'));
  const [{ offset, method, mode, local }, { flags: secondFlags }] = entries;
  assert.deepEqual([comment, zip64End, entries.length, secondFlags], [hex('hi'), true, 2, UTF8_FLAG]);
  assert.deepEqual([offset, method, mode, local.dataOffset % 64], [4, 0, 0o100755, 0]);
  assert.deepEqual([local.name, local.extra[7075]], ['8ca8e0', unicodeField('8ca8e0', 'Мир')]);
});
