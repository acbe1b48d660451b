// What is written opens in every other program, with the same content.
import assert from 'node:assert/strict';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { inPieces, noise, prose } from '../support/data.js';
import { describeTree, scratch, writeTree } from '../support/folders.js';
import { needs } from '../support/programs.js';
import { CHUNK, extractWith, hashes, inspectAll, KINDS, LOOKAHEAD, readWithJava, zipTo } from './judges.js';

const CONTENTS = {
  'empty/': '',
  'empty.txt': '',
  'exact.txt': prose(CHUNK),
  'half.bin': Buffer.concat([noise(CHUNK), prose(CHUNK / 2)]),
  'noise.bin': noise(CHUNK + 1),
  'sub/': '',
  'sub/one': 'x',
  'sub/отчёт 日本 🙂.txt': prose(3000),
  'stream.log': Buffer.alloc(LOOKAHEAD + 5, 'one line of a log\n'),
};
const ARCHIVES = [
  ['default', KINDS, {}],
  ['stored', KINDS, { method: 'store' }],
  [
    'aligned',
    ['piped'],
    { align: 4096, unicodeExtra: 'always', created: new Date(0), comment: 'a', entryComment: 'b' },
  ],
  ['bare', ['seekable'], { extras: false, zip64: 'never', method: 'deflate', level: 1 }],
  ['zip64 always', ['seekable'], { zip64: 'always' }],
  ['zip64 always-compatible', ['piped'], { zip64: 'always-compatible' }],
];

test('archives open everywhere', needs('unzip', '7z', 'bsdtar', 'python3', 'java'), async (t) => {
  const folder = scratch(t);
  const cwd = writeTree(join(folder, 'tree'), CONTENTS);
  const tree = describeTree(cwd);
  rmSync(join(cwd, 'stream.log'));
  const inputs = ['.', { name: 'stream.log', data: () => inPieces(CONTENTS['stream.log'], 100_000) }];
  const paths = [];
  for (const [label, kinds, options] of ARCHIVES) {
    for (const kind of kinds)
      paths.push(await zipTo(kind, join(folder, `${label} ${kind}`), inputs, { cwd, ...options }));
  }
  const expected = hashes(CONTENTS);
  const archives = inspectAll(paths);

  for (const program of ['unzip', '7z', 'bsdtar', 'bsdtar from a pipe']) {
    await t.test(program, () => {
      for (const path of paths) assert.deepEqual(extractWith(program, path), tree, path);
    });
  }

  await t.test('Python', () => {
    for (const [index, { contents }] of archives.entries()) assert.deepEqual(contents, expected, paths[index]);
  });

  await t.test('Java', () => {
    for (const [path, { ZipFile, ZipInputStream }] of Object.entries(readWithJava(paths))) {
      assert.deepEqual(ZipFile, expected, path);
      // Java 17 expects a Zip64 descriptor only after 4 GiB, whatever the header says.
      if (!/zip64 .* piped$/.test(path)) assert.deepEqual(ZipInputStream, expected, path);
    }
  });

  await t.test('a descriptor is signed, and follows only deflated data that could not be patched', () => {
    for (const [index, { entries }] of archives.entries()) {
      for (const { name, flags, method, local, following, crc, size, compressedSize } of entries) {
        const where = `${name} in ${paths[index]}`;
        const wide = '0001' in local.extra;
        const after = Buffer.from(following, 'hex');
        assert.deepEqual([local.flags, local.method], [flags, method], where);
        assert.equal(following.startsWith('504b0708'), (flags & 8) !== 0, where);
        assert.equal(local.size === 0xffffffff, wide, where);
        if (size === 0) assert.deepEqual([method, crc, compressedSize, flags & 8], [0, 0, 0, 0], where);
        if (flags & 8) {
          assert.ok(paths[index].endsWith('piped') && method === 8 && size >= CHUNK, where);
          const sizes = wide
            ? [8, 16].map((at) => after.readUIntLE(at, 6))
            : [8, 12].map((at) => after.readUInt32LE(at));
          assert.deepEqual([after.readUInt32LE(4), ...sizes], [crc, compressedSize, size], where);
        } else if (!wide)
          assert.deepEqual([local.crc, local.compressedSize, local.size], [crc, compressedSize, size], where);
      }
    }
  });

  await t.test('nothing has Zip64 unasked, even where a length was unknown', () => {
    for (const { entries, zip64End } of archives.filter((_, index) => !paths[index].includes('/zip64'))) {
      assert.equal(zip64End, false);
      for (const { version, extra, local } of entries) {
        assert.ok(version <= 20 && local.version === version && !('0001' in extra) && !('0001' in local.extra));
      }
    }
  });

  await t.test('what would not shrink is stored, by entry and by chunk', () => {
    for (const { byName } of archives.slice(0, 2)) {
      assert.deepEqual([byName['noise.bin'].method, byName['sub/one'].method, byName['exact.txt'].method], [0, 0, 8]);
      assert.ok(byName['half.bin'].compressedSize < CHUNK * 1.3);
    }
  });

  await t.test('a long stream is stored in a file, and left in uncompressed blocks in a pipe', () => {
    const [seekable, piped] = archives.slice(2, 4).map(({ byName }) => byName['stream.log']);
    assert.deepEqual([seekable.method, piped.method], [0, 8]);
    assert.ok(piped.compressedSize > piped.size);
  });
});

test('links, modes and times come back', needs('unzip', 'bsdtar', '7z'), async (t) => {
  const folder = scratch(t);
  const cwd = writeTree(join(folder, 'tree'), {
    'bin/tool': { data: '#!/bin/sh\n', mode: 0o755 },
    'private/': { mode: 0o700 },
    'read-only': { data: 'x', mode: 0o444 },
    current: { link: 'bin' },
    dangling: { link: 'nowhere' },
  });
  const details = { modes: true, times: true };
  for (const kind of KINDS) {
    const path = await zipTo(kind, join(folder, kind), '.', { cwd });
    for (const program of ['unzip', 'bsdtar', '7z']) {
      assert.deepEqual(extractWith(program, path, details), describeTree(cwd, details), program);
    }
  }
});
