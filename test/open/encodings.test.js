// `encoding: 'auto'`, the advice that is given without it, and passwords in a legacy encoding.
import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import iconv from 'iconv-lite';
import { install, readZipStream, unzip, unzipBytes, ZipError, ZipReader, zipBytes } from 'zipflume';
import { createZipCryptoDecryptor, createZipCryptoEncryptor } from '#internal/engine/codec/zip-crypto.js';
import { zipflume } from '../support/command.js';
import { noise, prose } from '../support/data.js';
import { scratch, writeTree } from '../support/folders.js';
import { needs, run } from '../support/programs.js';
import { buildZip, crc32 } from '../support/zip-builder.js';
import { byEveryRoute, zipError } from './reading.js';

const AUTO = { encoding: 'auto' };
const [DOS, UNIX] = [0, 3];
const named = (names, encoding, host = DOS) =>
  names.map((name) => ({ name: iconv.encode(name, encoding), data: name, host }));
const JAPANESE = ['資料/予定表.txt', '資料/会議のメモ.txt'];
const SHIFT_JIS = buildZip(named(JAPANESE, 'shift_jis'));

test('auto tells the usual encodings apart by a few names', async () => {
  for (const [encoding, ...names] of [
    ['gbk', '文档/年度报告.docx', '文档/会议记录.txt', '照片.jpg'],
    ['big5', '文件/年度報告.docx', '文件/會議記錄.txt', '照片.jpg'],
    ['shift_jis', ...JAPANESE],
    ['euc-jp', ...JAPANESE, 'はじめに.txt'],
    ['euc-kr', '문서/연간 보고서.hwp', '문서/회의록.txt', '사진.jpg'],
    ['cp866', 'Документы/Отчёт за год.doc', 'Фото.jpg'],
    ['windows-1251', 'Документы/Отчёт за год.doc', 'Фото.jpg'],
    ['cp437', 'Verträge/Übersicht.txt', 'Größe.xls', 'Bücher.txt'],
    ['cp850', 'Relatórios/Informações.txt', 'São João.jpg', 'Não.txt'],
    ['windows-1252', 'Verträge/Übersicht.txt', 'Größe.xls', 'Bücher.txt'],
    ['cp852', 'Zdjęcia/Łódź.jpg', 'Książka.pdf', 'Część pierwsza.txt'],
  ]) {
    const files = await unzipBytes(buildZip(named(names, encoding)), AUTO);
    assert.deepEqual([[...files.keys()], files.encoding, files.warnings], [names, { name: encoding, sure: true }, []]);
  }
});

test('auto gives the same names on every route, and globs match them in a stream', async (t) => {
  const { path, readZipStream: forward } = await byEveryRoute(SHIFT_JIS, AUTO);
  assert.deepEqual([Object.keys(path.tree).length, path.totals.guessedNames, forward.entries.length], [3, 0, 2]);
  const out = scratch(t);
  const { encoding } = await unzip([SHIFT_JIS], out, { ...AUTO, include: '予定*' });
  assert.deepEqual([readdirSync(join(out, '資料')), encoding], [['予定表.txt'], { name: 'shift_jis', sure: true }]);
  assert.deepEqual((await install([SHIFT_JIS], join(out, 'app'), { ...AUTO, verify: false })).encoding, encoding);
  const stream = readZipStream([SHIFT_JIS], AUTO);
  assert.deepEqual([(await stream.next()).value.name, stream.encoding], [JAPANESE[0], encoding]);
  await stream.return();
  const reader = await ZipReader.open(SHIFT_JIS.subarray(0, SHIFT_JIS.indexOf('PK\x01\x02') - 1), {
    ...AUTO,
    salvage: true,
  });
  assert.deepEqual([reader.entries[0].name, reader.lost[0].entry], JAPANESE);
  await reader.close();
});

test('auto says when it is unsure, and leaves alone what needs no guess', async () => {
  const unsure = await unzipBytes(buildZip([{ name: Buffer.from('b0a1', 'hex'), host: DOS }]), AUTO);
  assert.deepEqual([unsure.encoding.sure, unsure.warnings.map(({ code }) => code)], [false, ['UNSURE_ENCODING']]);
  assert.equal((await unzipBytes(await zipBytes([['né', '']]), AUTO)).encoding, undefined);
  assert.equal((await unzipBytes(buildZip([{ name: 'né' }]), AUTO)).encoding.name, 'utf-8');
  // A folder on Unix can mix encodings.
  const mixed = buildZip([...named(['Отчёт за год.doc'], 'cp866', UNIX), { name: 'né.txt', host: UNIX }]);
  assert.deepEqual([...(await unzipBytes(mixed, AUTO)).keys()], ['Отчёт за год.doc', 'né.txt']);
});

test('without an encoding, names stay CP437, and the result and the note name the likely one', async () => {
  const files = await unzipBytes(SHIFT_JIS);
  assert.deepEqual([files.encoding, files.likelyEncoding], [undefined, { name: 'shift_jis', sure: true }]);
  assert.ok(!files.has(JAPANESE[1]));
  const [plain, auto] = await Promise.all(
    [[], ['--encoding', 'auto']].map((flags) => zipflume(['list', '-', ...flags], { input: SHIFT_JIS })),
  );
  assert.match(plain.stderr, /likely to be shift_jis\. If names look wrong, use --encoding shift_jis/);
  assert.match(`${auto.stdout}${auto.stderr}`, /予定表.*read as shift_jis/s);
});

test('a password is tried as UTF-8 and in the given encoding', async () => {
  const contents = [
    ['large', noise(1_200_000)],
    ['small', 'text'],
  ];
  for (const password of ['пароль', iconv.encode('пароль', 'cp866')]) {
    const options = { password: 'пароль', encoding: 'cp866' };
    const bytes = await zipBytes(contents, { password });
    for (const source of [bytes, [bytes]])
      for (const [name, { length }] of contents)
        assert.equal((await unzipBytes(source, { ...options, include: name })).get(name).length, length);
    const reader = await ZipReader.open(bytes, options);
    assert.deepEqual(Buffer.from(await reader.get('large').bytes({ start: 5, end: 9 })), contents[0][1].subarray(5, 9));
    await reader.close();
    await assert.rejects(unzipBytes(bytes, { ...options, password: 'другой' }), zipError('WRONG_PASSWORD'));
  }
});

test("Info-ZIP's password in a code page opens on every route", needs('zip'), async (t) => {
  const cwd = writeTree(scratch(t), { 'a.txt': prose(200), password: iconv.encode('café', 'cp850') });
  run('sh', ['-c', 'zip -q -P "$(cat password)" out.zip a.txt'], { cwd });
  const bytes = readFileSync(join(cwd, 'out.zip'));
  await assert.rejects(unzipBytes(bytes, { password: 'café' }), ZipError);
  const { path, install: installed } = await byEveryRoute(bytes, { password: 'café', encoding: 'cp850' });
  assert.deepEqual([Object.keys(path.tree), Object.keys(installed.tree)], [['a.txt'], ['a.txt']]);
});

test('a form of the password that passes ZipCrypto by chance does not hide the right one', async () => {
  const data = prose(200);
  const check = crc32(data) >>> 24;
  const encrypted = (seed) =>
    createZipCryptoEncryptor(iconv.encode('café', 'cp850'))(Buffer.concat([noise(11, seed), Buffer.of(check), data]));
  let seed = 1;
  while (!createZipCryptoDecryptor(Buffer.from('café'), encrypted(seed), [check])) seed++;
  const bytes = buildZip([{ name: 'a.txt', data, flags: 1, packed: encrypted(seed) }]);
  await assert.rejects(unzipBytes(bytes, { password: 'café' }), zipError('CRC_MISMATCH'));
  assert.deepEqual(Buffer.from((await unzipBytes(bytes, { password: 'café', encoding: 'cp850' })).get('a.txt')), data);
});
