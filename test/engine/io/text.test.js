// Reading and writing text in any encoding, however it is cut.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { createTextWriter, readText } from 'zipflume/io';
import { needs, run } from '../../support/programs.js';
import { probeSink, probeSource } from './probes.js';

async function textOf(source, options) {
  let text = '';
  for await (const piece of readText(source, options)) {
    assert.ok(piece !== '' && piece.isWellFormed());
    text += piece;
  }
  return text;
}

for (const [encoding, text] of Object.entries({
  'utf-8': 'añ€😀\ufffdz',
  'utf-16le': 'añ€😀z',
  'utf-16be': 'añ€😀z',
  gbk: '中文a文件',
  gb18030: '中😀ñ文',
  'big5-hkscs': '中𠄌a文',
  shift_jis: '表aソ日本語',
  'windows-1251': 'Привет, мир',
})) {
  test(`${encoding} agrees with iconv when every character is split`, needs('iconv'), async () => {
    const bytes = run('iconv', ['-f', 'utf-8', '-t', encoding], { input: text });
    assert.equal(await textOf(probeSource(bytes, { step: 1 }), { encoding }), text);

    const sink = probeSink(1);
    const writer = createTextWriter(sink, { encoding });
    await Promise.all([...text.split('').map((unit) => writer.write(unit)), writer.close()]);
    assert.deepEqual([sink.content(), sink.endings], [bytes, ['close']]);
    await assert.rejects(writer.write('a'), { code: 'INVALID_STATE' });
  });
}

test('a byte order mark is dropped, and tells the order of UTF-16', async () => {
  assert.equal(await textOf(probeSource(Buffer.from('\ufeffab'), { step: 1 })), 'ab');
  const bigEndian = Buffer.from('\ufeffab', 'utf16le').swap16();
  assert.equal(await textOf(probeSource(bigEndian, { step: 1 }), { encoding: 'utf-16' }), 'ab');
});

test('bad bytes, a cut character and an unknown charset are errors that release the source', async () => {
  for (const [encoding, bytes, code] of [
    ['utf-8', [0xff, 0x61], 'CORRUPT_DATA'],
    ['utf-8', [0xe2, 0x82], 'CORRUPT_DATA'],
    ['gbk', [0x61, 0xd6], 'CORRUPT_DATA'],
    ['klingon', [0x61], 'UNKNOWN_ENCODING'],
  ]) {
    const source = probeSource(Buffer.from(bytes));
    await assert.rejects(textOf(source, { encoding }), { code });
    assert.equal(source.closes, 1);
  }
});

test('text that cannot be encoded aborts the sink, and close says so', async () => {
  for (const [encoding, text] of [
    ['windows-1251', 'a中'],
    ['utf-8', 'a\ude00'],
    ['utf-8', 'a\ud83d'],
  ]) {
    const sink = probeSink();
    const writer = createTextWriter(sink, { encoding });
    await writer.write(text).catch(() => {});
    await assert.rejects(writer.close(), { code: 'NOT_ENCODABLE' });
    assert.deepEqual(
      sink.endings.map((reason) => reason.code),
      ['NOT_ENCODABLE'],
    );
  }
});
