// Entries whose data is already compressed, or is copied from another archive.
import assert from 'node:assert/strict';
import { createWriteStream, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { deflateRawSync } from 'node:zlib';
import { ZipReader, ZipWriter } from 'zipflume';
import { inPieces, prose } from '../support/data.js';
import { scratch, writeTree } from '../support/folders.js';
import { needs, run } from '../support/programs.js';
import {
  crcOf,
  extractWith,
  fails,
  filesOf,
  hashes,
  hex,
  inspect,
  inspectAll,
  KINDS,
  python,
  recorder,
  storedData,
  zipTo,
} from './judges.js';

const withPython = needs('python3');
const TEXT = prose(20_000);
const DEFLATED = deflateRawSync(TEXT);
const RAW = { name: 'a', data: DEFLATED, method: 'deflate', size: TEXT.length, crc32: crcOf(TEXT) };

async function writeWith(kind, path, options, fill) {
  const writer = await ZipWriter.open(kind === 'piped' ? createWriteStream(path) : path, options);
  await fill(writer);
  await writer.close();
  return path;
}

async function copyOf(source, { kind = 'seekable', change = () => undefined, ...options } = {}) {
  const reader = await ZipReader.open(source);
  const copyAll = async (writer) => {
    for (const entry of reader.entries) await writer.copy(entry, change(entry));
  };
  return writeWith(kind, `${source}-${kind}.zip`, options, copyAll).finally(() => reader.close());
}

test(
  'compressed data goes in as it is, and is encrypted if the archive is',
  needs('python3', '7z', 'bzip2'),
  async (t) => {
    const bzip2 = run('bzip2', [], { input: TEXT });
    const inputs = [
      RAW,
      { ...RAW, name: 'stream', data: () => inPieces(DEFLATED, 999) },
      { ...RAW, name: 'measured', data: () => inPieces(DEFLATED, 999), compressedSize: DEFLATED.length },
      { ...RAW, name: 'bzip2', data: bzip2, method: 12 },
      { ...RAW, name: 'stored', data: TEXT, method: 'store' },
      { ...RAW, name: 'empty', data: deflateRawSync(''), size: 0, crc32: 0 },
    ];
    const contents = Object.fromEntries(inputs.map(({ name, size }) => [name, size ? TEXT : '']));
    const fill = (writer) => Promise.all(inputs.map((input) => writer.addRaw(input)));
    for (const kind of KINDS) {
      const plain = await writeWith(kind, join(scratch(t), 'a.zip'), {}, fill);
      const locked = await writeWith(kind, join(scratch(t), 'a.zip'), { password: 'pw' }, fill);
      const [{ entries, contents: found }, { entries: lockedEntries }] = inspectAll([plain, locked]);
      assert.deepEqual(found, hashes(contents));
      assert.deepEqual(storedData(plain, entries[1]), DEFLATED);
      assert.deepEqual(
        entries.map(({ method }) => method),
        [8, 8, 8, 12, 0, 0],
      );
      assert.deepEqual(
        entries.filter(({ flags }) => flags & 8).map(({ name }) => name),
        kind === 'piped' ? ['stream'] : [],
      );
      assert.deepEqual(
        lockedEntries.map(({ method }) => method),
        [99, 99, 99, 99, 99, 0],
      );
      assert.deepEqual(extractWith('7z', locked, { password: 'pw' }), filesOf(contents));
    }
  },
);

test('a raw entry must say what it is', async () => {
  const add = (change) =>
    ZipWriter.open(recorder()).then((writer) => writer.addRaw({ ...RAW, ...change }).then(() => writer.close()));
  const senseless = [
    { method: 'auto' },
    { method: 99 },
    { size: undefined },
    { crc32: undefined },
    { name: 'a/', data: '' },
  ];
  for (const change of [...senseless, { data: undefined, path: process.execPath }])
    await fails(add(change), 'INVALID_ARGUMENT');
  for (const by of [-1, 1]) await fails(add({ compressedSize: DEFLATED.length + by }), 'SIZE_MISMATCH', { entry: 'a' });
  await fails(add({ method: 'store', data: TEXT, crc32: 1 }), 'CRC_MISMATCH', { entry: 'a' });
  await fails((await ZipWriter.open(recorder())).copy({ name: 'a' }), 'INVALID_ARGUMENT');
});

test('a copy keeps data, times, modes and encryption', needs('python3', 'zip', 'unzip', '7z'), async (t) => {
  const cwd = writeTree(scratch(t), { text: { data: TEXT, mode: 0o750 } });
  const makers = {
    zip64: ['unzip', 'zip -fz $0 text'],
    'zipcrypto with a descriptor': ['unzip', 'zip -P pw - text | cat > $0'],
    'zipcrypto without one': ['unzip', '7z a -ppw $0 text'],
    aes: ['7z', '7z a -ppw -mem=AES128 $0 text'],
    lzma: ['7z', '7z a -mm=LZMA $0 text'],
  };
  const lasting = ({ method, crc, size, time, host, external, internal, flags }) => [
    method,
    crc,
    size,
    time,
    host,
    external,
    internal,
    flags & 7,
  ];
  for (const [index, [label, [judge, command]]] of Object.entries(makers).entries()) {
    const source = join(cwd, `${index}.zip`);
    run('sh', ['-c', command, source], { cwd });
    const paths = [source, await copyOf(source), await copyOf(source, { kind: 'piped', modified: new Date(0) })];
    const [old, copy, redated] = inspectAll(paths).map(({ entries }) => entries[0]);
    assert.deepEqual(lasting(copy), lasting(old), label);
    assert.deepEqual(storedData(paths[1], copy), storedData(source, old), label);
    assert.deepEqual(
      Object.keys(copy.extra),
      Object.keys(old.extra).filter((id) => id !== '0001'),
      label,
    );
    for (const { flags, following } of [copy, redated]) {
      const described = label === 'zipcrypto with a descriptor';
      assert.deepEqual([(flags & 8) !== 0, following.startsWith('504b0708')], [described, described], label);
    }
    for (const path of paths.slice(1))
      assert.deepEqual(extractWith(judge, path, { password: 'pw' }), filesOf({ text: TEXT }), label);
  }
});

test('a copy can be renamed and redated, and is aligned anew', withPython, async (t) => {
  const inputs = [{ name: 'lib.so', data: 'x', align: 4096, comment: 'kept' }, { name: 'old/' }];
  const source = await zipTo('seekable', join(scratch(t), 'a.zip'), inputs, { unicodeExtra: 'always' });
  const change = ({ name }) => ({ name: `new-${name.replace('/', '')}`, mode: 0o700, modified: new Date(1e12) });
  const { names, entries } = inspect(await copyOf(source, { change, preamble: Buffer.from('odd'), timeZone: 'utc' }));
  const [{ local, comment, mode, time, extra }] = entries;
  assert.deepEqual(names, ['new-lib.so', 'new-old/']);
  assert.deepEqual([local.dataOffset % 4096, comment, mode, time], [0, hex('kept'), 0o100700, [2001, 9, 9, 1, 46, 40]]);
  assert.deepEqual(Object.keys(extra), ['5455', 'a11e']);
});

test('a copy leaves text of an unknown encoding as it is', withPython, async (t) => {
  const inputs = [
    { name: 'Мир', data: 'x' },
    { name: 'ascii', data: 'x', comment: 'Мир' },
  ];
  const source = await zipTo('seekable', join(scratch(t), 'a.zip'), inputs, { encoding: 'cp866' });
  const copies = [await copyOf(source), await copyOf(source, { kind: 'piped', change: () => ({ comment: 'é' }) })];
  const [same, commented] = inspectAll(copies).map(({ entries }) =>
    entries.map(({ local, comment, flags }) => [local.name, comment, flags]),
  );
  assert.deepEqual(same, [
    ['8ca8e0', '', 0],
    [hex('ascii'), '8ca8e0', 0],
  ]);
  assert.deepEqual(commented[0], ['8ca8e0', hex('é'), 0]);
});

test('a copy of a deflated folder or empty file is stored', withPython, async (t) => {
  const source = join(scratch(t), 'a.zip');
  const script = `import sys, zipfile
with zipfile.ZipFile(sys.argv[1], "w", 8) as z: z.writestr("d/", ""); z.writestr("e", "")`;
  python('-c', script, source);
  const [old, copy] = inspectAll([source, await copyOf(source)]).map(({ entries }) =>
    entries.map((entry) => [entry.method, entry.compressedSize]),
  );
  assert.deepEqual(
    [old, copy],
    [
      [
        [8, 2],
        [8, 2],
      ],
      [
        [0, 0],
        [0, 0],
      ],
    ],
  );
});

test('an unsafe name is not copied', async (t) => {
  const source = await zipTo('seekable', join(scratch(t), 'a.zip'), { name: 'up/a', data: 'x' });
  writeFileSync(source, readFileSync(source, 'latin1').replaceAll('up/a', '../a'), 'latin1');
  await fails(copyOf(source), 'UNSAFE_NAME', { entry: '../a' });
});
