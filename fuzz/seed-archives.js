// The archives that mutations start from. zipflume writes them all, but for the kinds that it only reads.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { crc32 } from 'node:zlib';
import { ZipWriter, zip, zipStream } from '#internal/index.js';
import { implode, shrink } from '../test/engine/codec/old-encoders.js';
import { gather, inPieces, noise, prose } from '../test/support/data.js';
import { sha256, writeTree } from '../test/support/folders.js';
import { findProgram, run } from '../test/support/programs.js';
import { buildZip } from '../test/support/zip-builder.js';

export const PASSWORD = 'correct horse';

const TEXT = prose(3000);
const FIXED = { modified: new Date('2024-05-06T07:08:10Z'), timeZone: 'utc' };
export const FILES = [
  { name: 'docs/' },
  { name: 'docs/prose.txt', data: TEXT, comment: 'words' },
  { name: 'docs/naïve €.txt', data: 'short' },
  { name: 'noise.bin', data: noise(200), mode: 0o755 },
  { name: 'empty', data: '' },
];
export const LINKS = [
  { name: 'link', linkTarget: 'docs' },
  { name: 'docs/up', linkTarget: '..' },
];

/** Content of unknown size that outgrows the writer's buffer gets a descriptor on a stream. */
const LONG = Buffer.alloc(1_200_000, TEXT);

const contentOf = ({ data, linkTarget }) => data ?? linkTarget ?? '';
const streamed = (entry) => (entry.data ? { ...entry, data: () => inPieces(Buffer.from(entry.data), 5000) } : entry);

/** Gives `{ name, bytes, contents }` for each, with the SHA-256 of every entry's content. */
export async function seedArchives(folder) {
  const seeds = [];
  const add = async (name, entries, write) => {
    const path = join(folder, `${name}.zip`);
    const bytes = (await write(path)) ?? readFileSync(path);
    seeds.push({ name, bytes, contents: entries.map((entry) => sha256(contentOf(entry))) });
  };
  const file = (name, entries, options) =>
    add(name, entries, async (path) => void (await zip(entries, path, { ...FIXED, ...options })));
  const piped = (name, entries, options) =>
    add(name, entries, () => gather(zipStream(entries.map(streamed), { ...FIXED, ...options })));

  const withLong = [FILES[2], { name: 'long.txt', data: LONG }, FILES[3]];
  await file('plain', FILES, { comment: 'an archive' });
  await file('stored', FILES, { method: 'store', align: 4 });
  await file('links', [...LINKS, ...FILES]);
  await file('zip64', FILES, { zip64: 'always' });
  await file('aes', FILES, { password: PASSWORD });
  await file('legacy-names', FILES, { encoding: 'cp437', unicodeExtra: 'always', accessed: FIXED.modified });
  await file('preamble', FILES, { preamble: Buffer.from('#!/bin/sh\nexit\n') });
  await piped('piped', [...withLong, ...LINKS]);
  await piped('piped-zip64', withLong, { zip64: 'always' });
  await piped('piped-aes', withLong, { password: PASSWORD });

  for (const method of ['bzip2', 'xz', 'zstd'].filter(findProgram)) {
    await add(method, [{ data: TEXT }], async (path) => {
      const data = run(method, ['--stdout'], { input: TEXT });
      const writer = await ZipWriter.open(path, FIXED);
      await writer.addRaw({ name: 'prose.txt', method, data, size: TEXT.length, crc32: crc32(TEXT) });
      await writer.close();
    });
  }
  for (const [name, { method, flags, data: packed }] of [
    ['shrink', shrink(TEXT, 600)],
    ['implode', implode(TEXT)],
  ]) {
    const entries = [undefined, 16].map((descriptor) => ({
      name: `${descriptor}`,
      data: TEXT,
      method,
      flags,
      packed,
      descriptor,
    }));
    await add(name, entries, () => buildZip(entries));
  }
  writeTree(folder, { 'prose.txt': TEXT });
  const others = [
    ['deflate64', '7z', ['a', '-mtc=off', '-mm=Deflate64']],
    ['lzma', '7z', ['a', '-mtc=off', '-mm=LZMA']],
    ['ppmd', '7z', ['a', '-mtc=off', '-mm=PPMd']],
    ['zipcrypto', 'zip', ['-P', PASSWORD]],
  ];
  for (const [name, program, args] of others.filter(([, program]) => findProgram(program)))
    await add(name, [{ data: TEXT }], (path) => void run(program, [...args, path, 'prose.txt'], { cwd: folder }));
  return seeds;
}
