// Any range of a stored download equals that slice of the whole.
import assert from 'node:assert/strict';
import { closeSync, openSync, rmSync, truncateSync, writeFileSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { test } from 'node:test';
import { fileURLToPath } from 'node:url';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { inPieces, noise } from '../support/data.js';
import { scratch, writeTree } from '../support/folders.js';
import { needs, run } from '../support/programs.js';
import { bodyOf, respond } from './servers.js';

const STORE = { method: 'store' };
const KiB = 1024;
const MiB = 1024 * KiB;
const NOISE = noise(5 * MiB);
/** The writer takes another path from one chunk on, and for a stream that is longer than it looks ahead. */
const [CHUNK, LOOKAHEAD] = [512 * KiB, 4 * MiB];

const crcs = new Map();
function crcOf(size) {
  if (!crcs.has(size)) {
    const gzip = gzipSync(NOISE.subarray(0, size), { level: 0 });
    crcs.set(size, gzip.readUInt32LE(gzip.length - 8));
  }
  return crcs.get(size);
}

/** Makes inputs whose content is the first `size` bytes of the noise. */
function inputMaker(t) {
  const folder = writeTree(scratch(t), { 'tree/a.txt': 'a', 'tree/empty/': null, 'tree/link': { link: 'a.txt' } });
  const files = new Set();
  const kinds = {
    file(bytes) {
      const path = join(folder, `${bytes.length}`);
      if (!files.has(path)) writeFileSync(path, bytes);
      files.add(path);
      return { path };
    },
    bytes: (data) => ({ data }),
    blob: (bytes) => ({ data: new Blob([bytes]) }),
    stream: (bytes) => ({ size: bytes.length, data: Readable.from(inPieces(bytes, 300_000)) }),
    lazy: (bytes) => ({ size: bytes.length, data: () => inPieces(bytes, 70_001) }),
  };
  return ({ kind, size, withCrc }, index) => {
    const name = `${kind} é${index}`;
    if (kind === 'tree') return { name, path: join(folder, 'tree') };
    if (kind === 'folder') return { name: 'same/' };
    if (kind === 'link') return { name, linkTarget: 'elsewhere' };
    return { name, ...kinds[kind](NOISE.subarray(0, size)), ...(withCrc && { crc32: crcOf(size) }) };
  };
}

const CONTENT_KINDS = ['file', 'bytes', 'blob', 'stream', 'lazy'];
const rangeOf = (start, end) => ({ range: `bytes=${start}-${end - 1}` });

/** The offsets at which a header or descriptor starts. */
function recordStarts(archive) {
  const starts = [];
  for (let at = 0; at >= 0; at = archive.indexOf('PK', at + 1)) {
    if ([0x0403, 0x0807, 0x0201, 0x0605].includes(archive.readUInt16LE(at + 2))) starts.push(at);
  }
  return starts;
}

async function checkRanges(makeInputs, options, pickRanges) {
  const response = await respond(makeInputs(), options);
  const whole = await bodyOf(response);
  assert.equal(Number(response.headers.get('content-length')), whole.length);
  for (const [start, end] of pickRanges(whole)) {
    const part = await respond(makeInputs(), options, rangeOf(start, end));
    assert.deepEqual([part.status, part.headers.get('etag')], [206, response.headers.get('etag')]);
    assert.ok((await bodyOf(part)).equals(whole.subarray(start, end)), `${start} to ${end} of ${whole.length}`);
  }
  return whole;
}

test('any range equals that slice of the whole body', async (t) => {
  const makeInput = inputMaker(t);
  const size = fc.oneof(
    { weight: 16, arbitrary: fc.constantFrom(0, 1, 700, 40_000) },
    { weight: 5, arbitrary: fc.constantFrom(CHUNK - 1, CHUNK, CHUNK + 1, 2 * CHUNK + 5) },
    { weight: 1, arbitrary: fc.constantFrom(LOOKAHEAD, LOOKAHEAD + 1, LOOKAHEAD + CHUNK) },
  );
  const kind = fc.constantFrom(...CONTENT_KINDS, 'tree', 'folder', 'link');
  const entries = fc.array(fc.record({ kind, size, withCrc: fc.boolean() }), { maxLength: 6 });
  const options = fc.record(
    {
      align: fc.constantFrom(4, 4096),
      zip64: fc.constantFrom('as-needed', 'never', 'always', 'always-compatible'),
      comment: fc.constant('Holiday'),
      extras: fc.boolean(),
      reproducible: fc.boolean(),
    },
    { requiredKeys: [] },
  );
  const point = fc.record({ anywhere: fc.boolean(), pick: fc.noBias(fc.nat()), shift: fc.constantFrom(0, -1, 1, 35) });
  const ranges = fc.array(fc.tuple(point, point), { minLength: 4, maxLength: 4 });
  const holds = fc.asyncProperty(entries, options, ranges, async (entries, options, ranges) => {
    // The padding is an extra field.
    fc.pre(options.extras !== false || options.align === undefined);
    await checkRanges(
      () => entries.map(makeInput),
      { ...STORE, ...options },
      (whole) => {
        const starts = recordStarts(whole);
        const offsetOf = ({ anywhere, pick, shift }) =>
          Math.min(
            Math.max((anywhere ? pick % whole.length : starts[pick % starts.length]) + shift, 0),
            whole.length - 1,
          );
        return ranges.map((points) => points.map(offsetOf)).map((ends) => [Math.min(...ends), Math.max(...ends) + 1]);
      },
    );
  });
  await fc.assert(holds, { seed: 9110, numRuns: 25 });
});

test(
  'every kind of content opens in Java, Info-ZIP and 7-Zip, and resumes',
  needs('java', 'unzip', '7z'),
  async (t) => {
    const makeInput = inputMaker(t);
    const entries = [
      ...CONTENT_KINDS.flatMap((kind) =>
        [0, 700, CHUNK].flatMap((size) => [true, false].map((withCrc) => ({ kind, size, withCrc }))),
      ),
      { kind: 'lazy', size: LOOKAHEAD + 1 },
    ];
    const inputs = () => [...entries.map(makeInput), { name: 'folder/' }];
    const folder = scratch(t);
    const archives = {
      'stored.zip': await checkRanges(inputs, { ...STORE, align: 4 }, ({ length }) => [
        [length - MiB, length],
        [length - 100, length],
      ]),
      'streamed.zip': await bodyOf(respond(inputs(), { level: 1 })),
    };
    writeTree(folder, archives);
    const paths = Object.keys(archives).map((name) => join(folder, name));
    for (const path of paths) {
      run('unzip', ['-tq', path]);
      run('7z', ['t', path]);
    }
    const program = fileURLToPath(new URL('ReadStream.java', import.meta.url));
    const listing = `${entries.map(({ kind, size }, index) => `${kind} é${index} ${size}\n`).join('')}folder/ 0\n`;
    assert.equal(run('java', ['-XX:TieredStopAtLevel=1', program, ...paths]).toString(), listing.repeat(2));
  },
);

test('the length is exact, and ranges hold, at 1,200 entries', async () => {
  const inputs = () => Array.from({ length: 1200 }, (_, index) => ({ name: `photos/${index}.txt`, data: `${index}` }));
  await checkRanges(inputs, STORE, ({ length }) => [[length >> 2, length - 30]]);
});

test('servers in other time zones, on other days, continue the same download', async (t) => {
  const cwd = writeTree(scratch(t), { 'photos/a.jpg': NOISE.subarray(0, 5000) });
  const inputs = ['photos', { name: 'made.txt', data: 'in memory' }];
  const options = { ...STORE, cwd };
  const response = await respond(inputs, options);
  const whole = await bodyOf(response);
  const fromServer = (TZ, days, range) => {
    const script = `const now = Date.now() + ${days} * 864e5;
      Date.now = () => now;
      const { bodyOf, respond } = await import(${JSON.stringify(new URL('servers.js', import.meta.url))});
      const headers = ${JSON.stringify({ ...range, 'if-match': response.headers.get('etag') })};
      process.stdout.write(await bodyOf(respond(...${JSON.stringify([inputs, options])}, headers)));`;
    return run(process.execPath, ['--input-type=module', '-e', script], { env: { TZ } }).toString('hex');
  };
  const halves =
    fromServer('Asia/Kathmandu', 1, rangeOf(0, 2000)) + fromServer('America/Adak', 200, { range: 'bytes=2000-' });
  assert.equal(halves, whole.toString('hex'));
});

test('with CRCs given, only the sources in the range are opened', async () => {
  const opened = [];
  const inputs = ['a', 'b', 'c', 'd'].map((name) => {
    const data = () => opened.push(name) && NOISE.subarray(0, 10_000);
    return { name, size: 10_000, crc32: crcOf(10_000), data };
  });
  for (const [range, expected] of [
    ['bytes=25000-', ['c', 'd']],
    ['bytes=15000-15010', ['b']],
    ['bytes=-22', []],
  ]) {
    await bodyOf(respond(inputs, STORE, { range }));
    assert.deepEqual(opened.splice(0), expected);
  }
});

test('a file before the range is not read when its CRC is given', async (t) => {
  const path = join(writeTree(scratch(t), { a: NOISE.subarray(0, 700) }), 'a');
  async function* inputs() {
    yield { name: 'a', path, crc32: crcOf(700) };
    rmSync(path);
  }
  assert.equal((await bodyOf(respond(inputs(), STORE, { range: 'bytes=-22' }))).length, 22);
});

test('a short range does not read a long source to its end', async () => {
  let pieces = 0;
  function* zeros() {
    for (const piece = new Uint8Array(MiB); ; pieces++) yield piece;
  }
  await bodyOf(respond({ name: 'a', size: 2 ** 40, crc32: 1, data: zeros }, STORE, rangeOf(0, 100)));
  assert.ok(pieces < 256, `${pieces} MiB were read`);
});

test('ranges reach past 4 GiB', needs('unzip', 'python3'), async (t) => {
  const folder = writeTree(scratch(t), { sparse: '' });
  const size = 5 * 2 ** 30;
  const writeAt = (name, bytes, position) => {
    const fd = openSync(join(folder, name), 'r+');
    writeSync(fd, bytes, 0, bytes.length, position);
    closeSync(fd);
  };
  truncateSync(join(folder, 'sparse'), size);
  writeAt('sparse', Buffer.from('marker'), 2 ** 32 + 500);
  const inputs = [
    { name: 'huge', path: join(folder, 'sparse'), crc32: 1 },
    { name: 'last.txt', data: 'the end' },
  ];
  const get = (start, end) => bodyOf(respond(inputs, STORE, rangeOf(start, end)));
  const length = Number((await respond(inputs, STORE, {}, 'HEAD')).headers.get('content-length'));
  const head = await get(0, 200);
  const dataStart = 30 + head.readUInt16LE(26) + head.readUInt16LE(28);
  assert.equal((await get(dataStart + 2 ** 32 + 499, dataStart + 2 ** 32 + 507)).toString(), '\0marker\0');

  writeFileSync(join(folder, 'a.zip'), head);
  writeAt('a.zip', await get(dataStart + size, length), dataStart + size);
  assert.equal(run('unzip', ['-p', 'a.zip', 'last.txt'], { cwd: folder }).toString(), 'the end');
  const list = 'import zipfile; print([entry.file_size for entry in zipfile.ZipFile("a.zip").infolist()])';
  assert.equal(run('python3', ['-c', list], { cwd: folder }).toString().trim(), `[${size}, 7]`);
  await assert.rejects(respond(inputs, { ...STORE, zip64: 'never' }), { code: 'ZIP64_REQUIRED' });
});

/** Asks again from where each response broke off, as a browser does. Resolves to the error if that gets no further. */
async function resumeUntilStuck(makeInputs) {
  for (let received = 0; ; ) {
    const start = received;
    try {
      for await (const chunk of (await respond(makeInputs(), STORE, { range: `bytes=${start}-` })).body)
        received += chunk.length;
      return undefined;
    } catch (error) {
      if (received === start) return error;
    }
  }
}

test('a wrong CRC or size fails the download, however often it is resumed', async (t) => {
  const makeInput = inputMaker(t);
  const check = async (entry, claim, code) => {
    const inputs = () => [
      { ...makeInput(entry, 0), ...claim },
      { name: 'next', data: 'x' },
    ];
    assert.equal((await resumeUntilStuck(inputs))?.code, code, JSON.stringify([entry, claim]));
  };
  for (const size of [700, CHUNK, CHUNK + 700]) {
    for (const kind of ['file', 'bytes', 'blob', 'lazy']) await check({ kind, size }, { crc32: 1 }, 'CRC_MISMATCH');
    for (const kind of ['file', 'lazy']) {
      for (const withCrc of [true, false]) {
        await check({ kind, size, withCrc }, { size: size + 1 }, 'SIZE_MISMATCH');
        await check({ kind, size: size + 1, withCrc }, { size }, 'SIZE_MISMATCH');
      }
    }
  }
  for (const size of [700, LOOKAHEAD + 1, LOOKAHEAD + CHUNK + 1])
    await check({ kind: 'lazy', size: LOOKAHEAD + CHUNK }, { size }, 'SIZE_MISMATCH');
});

test('a range that ends with a faulty entry fails too', async (t) => {
  const input = inputMaker(t)({ kind: 'file', size: CHUNK }, 0);
  const end = (await bodyOf(respond(input, STORE))).lastIndexOf('PK\x01\x02');
  assert.equal((await bodyOf(respond(input, STORE, rangeOf(100, end)))).length, end - 100);
  await assert.rejects(bodyOf(respond({ ...input, crc32: 1 }, STORE, rangeOf(100, end))), { code: 'CRC_MISMATCH' });
});

test('a file that changes after the length was announced fails the download', async (t) => {
  const cwd = writeTree(scratch(t), { b: 'short' });
  const change = () => writeFileSync(join(cwd, 'b'), 'much longer') ?? 'four';
  await assert.rejects(bodyOf(respond([{ name: 'a', size: 4, data: change }, 'b'], { ...STORE, cwd })), {
    code: 'SOURCE_CHANGED',
  });
});
