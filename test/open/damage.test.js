// Archives that contradict themselves, are damaged, or are none.
import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join as joinPath } from 'node:path';
import { test } from 'node:test';
import { deflateRawSync, gzipSync } from 'node:zlib';
import * as library from 'zipflume';
import { readZipStream, unzip, ZipReader, zipStream } from 'zipflume';
import { zipflume } from '../support/command.js';
import { gather, noise, prose, seededRandom } from '../support/data.js';
import { describeTree, scratch, writeTree } from '../support/folders.js';
import { needs, run } from '../support/programs.js';
import { buildZip, extraField, fields, join, link } from '../support/zip-builder.js';
import {
  asBuffers,
  assertNotExtracted,
  assertReads,
  assertRefused,
  bySeeking,
  file,
  forward,
  zipError,
} from './reading.js';
import { outcomesOf } from './routes.js';

const A = { name: 'a.txt', data: 'alpha' };
const B = { name: 'b.txt', data: prose(300), method: 8 };
const corrupt = (message) => zipError('CORRUPT_ARCHIVE', message);

for (const [what, central] of Object.entries({
  name: { name: 'c.txt' },
  method: { method: 9 },
  CRC: { crc: 1 },
  size: { size: 299 },
  'compressed size': { compressedSize: 9 },
})) {
  test(`the local and central ${what} must agree`, async (t) => {
    await assertRefused(t, buildZip([A, { ...B, central }]), corrupt(new RegExp(`has the ${what} .* local header`)));
    await assert.rejects(forward([buildZip([A, { ...B, central, descriptor: 16 }])]), corrupt(new RegExp(what)));
  });
}

test('so must the encryption flag, and the method inside an AES field', async () => {
  const aes = (method) => extraField(0x9901, fields('2212', 2, 0x4541, 3, method));
  const encrypted = { ...B, method: 99, flags: 1, packed: noise(40), extra: aes(8), central: { extra: aes(0) } };
  for (const entry of [{ ...B, central: { flags: 1 } }, encrypted]) {
    await assert.rejects(bySeeking(buildZip([entry]), { password: 'x' }), corrupt(/has the (encryption flag|method)/));
    await assert.rejects(
      async () => {
        for await (const _ of readZipStream([buildZip([entry])]));
      },
      corrupt(/has the (encryption flag|method)/),
    );
  }
});

test('a zeroed central header does not make an entry with a descriptor empty', async (t) => {
  const zeroed = { ...A, descriptor: 16, central: { crc: 0, size: 0, compressedSize: 0 } };
  for (const entries of [
    [zeroed, B],
    [B, zeroed],
  ]) {
    await assertRefused(t, buildZip(entries), corrupt(/"a.txt" (is empty by the central directory|has the CRC)/));
  }
});

test('a stream must hold exactly the entries of its directory', async () => {
  const hidden = { ...B, central: false };
  for (const entries of [
    [A, hidden],
    [hidden, A],
  ]) {
    await assert.rejects(forward([buildZip(entries)]), corrupt(/"b.txt" was in the stream, but is not in the central/));
    assert.deepEqual(await bySeeking(buildZip(entries)), asBuffers({ 'a.txt': 'alpha' }));
  }
  const holder = { name: 'x', data: buildZip([A]), central: false };
  await assert.rejects(forward([buildZip([holder, { ...A, local: false, central: { offset: 31 } }])]), corrupt());
});

test('an entry must stand at the offset that the directory gives', async (t) => {
  // The two are alike in all but name and place.
  const second = buildZip([A]).indexOf('PK\x01\x02');
  const traded = [
    { ...A, central: { offset: second } },
    { ...A, name: 'b.txt', central: { offset: 0 } },
  ];
  await assertRefused(t, buildZip(traded), corrupt());
  await assertRefused(t, buildZip([A, { ...B, central: { offset: second + 1 } }]), corrupt());
});

test('entries must not share bytes', async (t) => {
  const twin = { ...B, name: 'c.txt', local: false, central: { offset: 0 } };
  await assertRefused(t, buildZip([B, twin]), corrupt(/overlaps entry "c.txt"/));
  const inside = { ...A, local: false, central: { offset: 31 } };
  await assertRefused(t, buildZip([{ name: 'x', data: buildZip([A]) }, inside]), corrupt(/overlaps entry "a.txt"/));
  await assertRefused(t, buildZip([{ ...A, central: { compressedSize: 50 } }]), corrupt(/overlaps the central/));
  // Only the length of its local header shows that this one reaches into the next.
  await assert.rejects(
    bySeeking(buildZip([{ ...A, size: 8, compressedSize: 8 }, B])),
    corrupt(/overlaps what follows/),
  );
});

test('one name cannot have two contents or two types', async (t) => {
  for (const second of [
    { ...A, data: 'other' },
    { name: './a.txt', data: 'other' },
    link('a.txt', 'alpha'),
    { name: 'a.txt/' },
  ]) {
    await assertRefused(t, buildZip([A, second]), zipError('DUPLICATE_NAME', /a\.txt/));
  }
  const below = { name: 'a.txt/b', data: 'b' };
  await assertNotExtracted(t, buildZip([A, below]), zipError('DUPLICATE_NAME', /lies inside/));
  await assertNotExtracted(t, buildZip([below, A]), zipError('DUPLICATE_NAME', /both as a folder and as a file/));
});

test('a folder with content is refused rather than emptied', async (t) => {
  for (const more of [{}, { descriptor: 16 }, { descriptor: 16, data: noise(300_000) }]) {
    await assertNotExtracted(t, buildZip([{ name: 'dir/', data: 'content', ...more }]), corrupt(/would be lost/));
  }
});

test('test refuses a folder with content too, and the readers warn of it', async (t) => {
  const bytes = buildZip([{ name: 'dir/', data: 'content' }]);
  const cwd = writeTree(scratch(t), { 'a.zip': bytes });
  assert.match((await zipflume(['test', 'a.zip'], { cwd })).stderr, /CORRUPT_ARCHIVE.*would be lost/);
  for (const route of ['ZipReader', 'readZipStream']) {
    assert.deepEqual((await outcomesOf(library, bytes))[route].warnings, ['FOLDER_WITH_SIZE dir/']);
    assert.equal((await outcomesOf(library, bytes, { strict: true }))[route].code, 'CORRUPT_ARCHIVE');
  }
});

for (const [scale, data] of Object.entries({ small: prose(2000), large: Buffer.alloc(4_300_000, 'large') })) {
  const packed = deflateRawSync(data);
  const CASES = {
    'a wrong CRC': [{ crc: 0xabc }, 'CRC_MISMATCH', /"x" should have the CRC 00000abc, but its content has/],
    'more content than stated': [{ size: data.length - 1 }, 'SIZE_MISMATCH', /but has more/],
    'less content than stated': [{ size: data.length + 1 }, 'SIZE_MISMATCH', new RegExp(`but has ${data.length}`)],
    'data that ends early': [{ packed: packed.subarray(0, -9) }, 'CORRUPT_DATA', /"x".*ends too early/],
    'data that is not DEFLATE': [{ packed: join([7], packed) }, 'CORRUPT_DATA', /"x" cannot be decoded/],
  };
  for (const [what, [lie, code, message]] of Object.entries(CASES)) {
    test(`a ${scale} entry with ${what} is refused`, async (t) => {
      const bytes = buildZip([A, { name: 'x', data, method: 8, packed, ...lie }]);
      await assertRefused(t, bytes, zipError(code, message));
      const root = writeTree(scratch(t), { 'a.zip': bytes });
      await assert.rejects(unzip(joinPath(root, 'a.zip'), root), zipError(code, message));
      assert.deepEqual(describeTree(root), { 'a.zip': file(bytes) });
    });
  }
}

test('no more content is handed out than the header states', async (t) => {
  const reader = await ZipReader.open(
    buildZip([{ name: 'x', data: Buffer.alloc(3_000_000), method: 8, size: 500_000 }]),
  );
  t.after(() => reader.close());
  let count = 0;
  await assert.rejects(async () => {
    for await (const piece of reader.get('x').stream()) count += piece.length;
  }, zipError('SIZE_MISMATCH'));
  assert.ok(count <= 500_000, `${count} bytes`);
});

test('a damaged entry leaves the others readable', async () => {
  const results = [];
  for await (const entry of readZipStream([buildZip([{ ...B, crc: 1, descriptor: 16 }, A])])) {
    results.push(await entry.text().catch((error) => error.code));
  }
  assert.deepEqual(results, ['CRC_MISMATCH', 'alpha']);
});

test('the CRC of an AES entry is checked in AE-1, and ignored in AE-2', async (t) => {
  const password = 'secret';
  const reader = await ZipReader.open(await gather(zipStream(A, { password, method: 'store' })));
  const packed = await gather(reader.entries[0].raw()).finally(() => reader.close());
  const inVersion = (version, lie) => {
    const extra = extraField(0x9901, fields('2212', version, 0x4541, 3, 0));
    return buildZip([{ ...A, method: 99, flags: 1, packed, extra, ...lie }]);
  };
  for (const bytes of [inVersion(1), inVersion(2, { crc: 1 })])
    await assertReads(bytes, { 'a.txt': 'alpha' }, { password });
  await assertRefused(t, inVersion(1, { crc: 1 }), zipError('CRC_MISMATCH'), { password });
});

test("SecureZIP's encryption is named", async (t) => {
  await assertRefused(t, buildZip([{ ...A, flags: 0x41 }]), zipError('UNSUPPORTED_ENCRYPTION', /SecureZIP/));
});

for (const [what, bytes, message] of [
  ['an empty file', '', /it is empty/],
  ['an HTML page', '\ufeff\n<!DOCTYPE html><title>Sign in</title>', /an HTML page/],
  ['an XML error', '<?xml version="1.0"?><Error><Code>AccessDenied</Code></Error>', /XML document/],
  ['a gzip file that holds an archive', gzipSync(buildZip([A]), { level: 0 }), /a gzip file/],
  ['a RAR archive', join('Rar!\x1a\x07\x01\x00', buildZip([A])), /a RAR archive/],
  ['a file of noise', noise(70_000), /no end record/],
]) {
  test(`says that it is given ${what}`, (t) => assertRefused(t, Buffer.from(bytes), zipError('NOT_A_ZIP', message)));
}

for (const [program, args, message] of [
  ['7z', ['a', '-mx0', 'out.7z', 'a.zip'], /a 7z archive/],
  ['bsdtar', ['cf', 'out.tar', 'a.zip'], /a tar archive/],
  ['bsdtar', ['cJf', 'out.txz', 'a.zip'], /an xz file/],
  ['bsdtar', ['cjf', 'out.tbz', 'a.zip'], /a bzip2 file/],
  ['bsdtar', ['--zstd', '-cf', 'out.tzst', 'a.zip'], /a zstd file/],
]) {
  test(`says that it is given ${message.source}`, needs(program), async (t) => {
    const cwd = scratch(t);
    writeFileSync(joinPath(cwd, 'a.zip'), buildZip([A]));
    run(program, args, { cwd });
    for (const read of [bySeeking, forward]) {
      await assert.rejects(read(joinPath(cwd, args.at(-2))), zipError('NOT_A_ZIP', message));
    }
  });
}

test('an archive that is cut at any byte is reported as truncated', async (t) => {
  const entries = [A, { ...B, data: prose(60), descriptor: 16 }, { name: 'c', data: buildZip([A]), descriptor: 24 }];
  const bytes = buildZip(entries, { zip64: true, comment: 'the end' });
  const root = scratch(t);
  for (let length = 1; length < bytes.length; length++) {
    const cut = bytes.subarray(0, length);
    const truncated = zipError('TRUNCATED', /truncated/);
    await assert.rejects(bySeeking(cut), truncated, `at ${length}`);
    await assert.rejects(forward([cut]), truncated, `at ${length}`);
    if (length % 11 === 0) await assert.rejects(unzip([cut], root), truncated, `at ${length}`);
  }
  assert.deepEqual(describeTree(root), {});
});

const DAMAGE_CODES = `NOT_A_ZIP TRUNCATED MISSING_PART CORRUPT_ARCHIVE CORRUPT_DATA CRC_MISMATCH SIZE_MISMATCH
  UNSUPPORTED_METHOD UNSUPPORTED_ENCRYPTION PASSWORD_REQUIRED WRONG_PASSWORD AUTHENTICATION_FAILED DUPLICATE_NAME
  LIMIT_EXCEEDED`.split(/\s+/);

function mutate(original, random) {
  const pick = (count) => Math.floor(random() * count);
  const bytes = Buffer.from(original);
  const at = pick(bytes.length);
  const kind = pick(5);
  if (kind === 0) return join(bytes.subarray(0, at), bytes.subarray(at + 1 + pick(8)));
  if (kind === 1) return join(bytes.subarray(0, at), noise(1 + pick(8), at), bytes.subarray(at));
  if (kind === 2) return bytes.fill(pick(2) * 0xff, at, Math.min(at + 1 + pick(16), bytes.length));
  bytes[at] ^= kind === 3 ? 1 << pick(8) : 1 + pick(255);
  return bytes;
}

const ROUNDS = 100;
for (const [kind, options] of Object.entries({
  plain: {},
  Zip64: { zip64: 'always' },
  AES: { password: 'secret' },
  descriptors: undefined,
})) {
  test(`a mutated archive (${kind}) gives a ZipError or the right content`, async () => {
    const files = { 'a.txt': prose(200), 'b.bin': noise(40), empty: '' };
    const inputs = Object.entries(files).map(([name, data]) => ({ name, data }));
    const original = options
      ? await gather(zipStream(inputs, { ...options, ...(!options.password && { reproducible: true }) }))
      : buildZip(inputs.map((input, index) => ({ ...input, method: index === 0 ? 8 : 0, descriptor: 16 })));
    for (const read of [bySeeking, forward])
      assert.deepEqual(await read(original, { password: 'secret' }), asBuffers(files));
    const random = seededRandom(original.length);
    for (let round = 0; round < ROUNDS; round++) {
      const bytes = mutate(original, random);
      for (const read of [bySeeking, forward]) {
        // No checksum covers attributes, so the empty file may have become a folder.
        const check = ({ 'empty/': folder, ...found }) =>
          assert.deepEqual({ empty: folder, ...found }, asBuffers(files), `round ${round}, ${read.name}`);
        await read(bytes, { password: 'secret' }).then(check, zipError(DAMAGE_CODES));
      }
    }
  });
}
