// What must hold in every runtime. A case gets the library as `zf` and `io`, and the `origin` of fixture-server.js.
import { encode, equal, gather, ok, rejects, SMALL_FILES, sameBytes, sameFiles, sampleFiles } from './checks.js';

const FIXED = { reproducible: true };

/** The archives that every runtime must write byte for byte as Node does. */
export const RECIPES = {
  default: () => [sampleFiles(), FIXED],
  'level-1': () => [sampleFiles(), { ...FIXED, level: 1 }],
  sozip: () => [sampleFiles().slice(0, 2), { ...FIXED, sozip: true }],
  'level-9': () => [SMALL_FILES, { ...FIXED, level: 9, zip64: 'always', comment: 'ü' }],
  ...Object.fromEntries(
    Object.entries({
      shift_jis: '日本語∵纊ｱ',
      'euc-jp': '日本語丂',
      gbk: '中文文件',
      gb18030: '中文ß€😀',
      big5: '繁體中文',
      'euc-kr': '한국어똠',
      cp437: 'Größe░',
      cp850: 'søster',
      cp866: 'Привет',
      'windows-1252': 'œuvre€',
      'iso-8859-2': 'Łódź',
    }).map(([encoding, name]) => [encoding, () => [[{ name, data: encode(name) }], { ...FIXED, encoding }]]),
  ),
};

export const fixture = async (origin, name) => gather((await fetch(`${origin}/archives/${name}`)).body);

/** Has 7-Zip test the archive, and gives the names that it lists. */
export async function namesBy7Zip(origin, archive, password = '') {
  const response = await fetch(`${origin}/7-zip?password=${password}`, { method: 'POST', body: archive });
  const text = await response.text();
  ok(response.ok, text);
  return JSON.parse(text);
}

export async function contentsOf(entries) {
  const files = new Map();
  for await (const entry of entries) if (entry.type === 'file') files.set(entry.name, await entry.bytes());
  return files;
}

export const cases = {
  async 'zipBytes writes the bytes that Node writes, and unzipBytes reads them'({ zf, origin }) {
    for (const [name, recipe] of Object.entries(RECIPES)) {
      const [files, options] = recipe();
      const byNode = await fixture(origin, name);
      sameBytes(await zf.zipBytes(files, options), byNode, name);
      sameFiles(await zf.unzipBytes(byNode, { encoding: options.encoding }), files);
    }
  },

  async 'zipStream and zip to a WritableStream write what Node streams'({ zf, origin }) {
    const byNode = await fixture(origin, 'streamed');
    sameBytes(await gather(zf.zipStream(sampleFiles(), FIXED)), byNode);
    const { readable, writable } = new TransformStream();
    const [written] = await Promise.all([gather(readable), zf.zip(sampleFiles(), writable, FIXED)]);
    sameBytes(written, byNode);
  },

  async 'ZipWriter takes Blobs and streams'({ zf, io, origin }) {
    const [large, stored] = sampleFiles();
    const output = new io.MemoryChannel();
    const writer = await zf.ZipWriter.open(output);
    await writer.add({ name: large.name, data: new Blob([large.data]) });
    await writer.add({ name: stored.name, data: new Blob([stored.data]).stream() });
    await writer.close();
    equal(await namesBy7Zip(origin, output.bytes()), [large.name, stored.name]);
    sameFiles(await zf.unzipBytes(output.bytes()), [large, stored]);
  },

  async 'ZipReader reads a Blob, a stream and a URL'({ zf, origin }) {
    const blob = new Blob([await fixture(origin, 'info-zip')]);
    for (const source of [blob, blob.stream(), `${origin}/archives/info-zip`]) {
      const reader = await zf.ZipReader.open(source);
      sameFiles(await contentsOf(reader.entries), sampleFiles());
      await reader.close();
    }
  },

  async 'readZipStream reads a download'({ zf, origin }) {
    const { body } = await fetch(`${origin}/archives/streamed`);
    sameFiles(await contentsOf(zf.readZipStream(body)), sampleFiles());
  },

  async 'merge, base and globs edit an archive'({ zf, io, origin }) {
    const added = { name: 'added.txt', data: encode('new') };
    const base = await zf.zipBytes(SMALL_FILES);
    sameFiles(await zf.unzipBytes(await zf.zipBytes(added, { base, exclude: '*.csv' })), [SMALL_FILES[0], added]);
    const merged = new io.MemoryChannel();
    await zf.merge([base, await zf.zipBytes(added)], merged);
    equal(
      await namesBy7Zip(origin, merged.bytes()),
      [...SMALL_FILES, added].map(({ name }) => name),
    );
  },

  async 'AES archives pass to and from 7-Zip'({ zf, origin }) {
    const files = sampleFiles().slice(0, 12);
    const written = await zf.zipBytes(files, { password: 'secret' });
    equal((await namesBy7Zip(origin, written, 'secret')).length, files.length);
    await rejects(() => zf.unzipBytes(written), 'PASSWORD_REQUIRED');
    for (const name of ['aes-128', 'aes-256', 'zipcrypto'])
      sameFiles(await zf.unzipBytes(await fixture(origin, name), { password: 'secret' }), SMALL_FILES);
  },

  async 'rare methods are read'({ zf, origin }) {
    for (const name of ['bzip2', 'lzma', 'xz', 'deflate64'])
      sameFiles(await zf.unzipBytes(await fixture(origin, name)), SMALL_FILES);
  },

  async 'zipResponse answers a request, and a range of it'({ zf, origin }) {
    const options = { method: 'store', modified: new Date(2020, 1, 2) };
    const whole = await gather((await zf.zipResponse(SMALL_FILES, options)).body);
    equal((await namesBy7Zip(origin, whole)).length, SMALL_FILES.length);
    const request = { method: 'GET', headers: new Map([['range', 'bytes=100-']]) };
    const rest = await zf.zipResponse(SMALL_FILES, { ...options, request });
    equal(rest.status, 206);
    sameBytes(await gather(rest.body), whole.subarray(100));
  },

  async 'a part of an entry is read from bytes, a Blob and a URL'({ zf, origin }) {
    const range = { start: 300_001, end: 700_003 };
    for (const name of ['sozip', 'stored-aes']) {
      const bytes = await fixture(origin, name);
      for (const source of [bytes, new Blob([bytes]), `${origin}/archives/${name}`]) {
        const reader = await zf.ZipReader.open(source, { password: 'secret' });
        for (const { name, data } of sampleFiles().slice(0, 2)) {
          sameBytes(await reader.get(name).bytes(range), data.subarray(range.start, range.end), name);
          sameBytes(await gather(reader.get(name).stream({ start: -1000 })), data.subarray(-1000), name);
        }
        await reader.close();
      }
    }
  },

  async 'entryResponse answers with a range, and with gzip'({ zf, origin }) {
    const reader = await zf.ZipReader.open(await fixture(origin, 'sozip'));
    const [{ name, data }] = sampleFiles();
    const respond = (...header) =>
      zf.entryResponse(reader.get(name), { request: { method: 'GET', headers: new Map([header]) } });
    const part = await respond('range', 'bytes=2000000-2000099');
    equal([part.status, part.headers.get('content-type')], [206, 'text/csv; charset=utf-8']);
    sameBytes(await gather(part.body), data.subarray(2_000_000, 2_000_100));
    const { body } = await respond('accept-encoding', 'gzip');
    sameBytes(await gather(body.pipeThrough(new DecompressionStream('gzip'))), data);
    await reader.close();
  },

  async 'zipBytesSync writes the bytes that Node writes, and unzipBytesSync reads them'({ zf, origin }) {
    for (const name of ['default', 'sozip']) {
      const [files, options] = RECIPES[name]();
      const byNode = await fixture(origin, name);
      sameBytes(zf.zipBytesSync(files, options), byNode, name);
      sameFiles(zf.unzipBytesSync(byNode), files);
    }
  },

  async 'a cut archive is salvaged'({ zf, origin }) {
    const [first, second] = sampleFiles();
    const cut = (await fixture(origin, 'sozip')).subarray(0, -600_000);
    for (const source of [cut, new Blob([cut]).stream()]) {
      const files = await zf.unzipBytes(source, { salvage: true });
      sameFiles(files, [first]);
      ok(
        files.lost.some(({ entry }) => entry === second.name),
        JSON.stringify(files.lost),
      );
    }
  },

  async 'the encoding of names is guessed'({ zf }) {
    for (const [encoding, names] of Object.entries({
      shift_jis: ['会議の資料.txt', '写真/ひまわりの種.txt'],
      gbk: ['会议记录.txt', '照片/我们的学校.txt'],
      cp866: ['Годовой отчет.txt', 'Документы/договор.txt'],
    })) {
      const files = names.map((name) => ({ name, data: encode(name) }));
      sameFiles(await zf.unzipBytes(await zf.zipBytes(files, { encoding }), { encoding: 'auto' }), files);
    }
  },

  async 'ZipCrypto archives pass to 7-Zip'({ zf, origin }) {
    const written = await zf.zipBytes(SMALL_FILES, { password: 'secret', encryption: 'zipcrypto' });
    equal((await namesBy7Zip(origin, written, 'secret')).length, SMALL_FILES.length);
    equal((await zf.ZipReader.open(written)).entries[0].encryption, 'zipcrypto');
  },

  async 'damage, a limit and an abort fail by name, and the next call works'({ zf, origin }) {
    const archive = await fixture(origin, 'default');
    await rejects(() => zf.unzipBytes(archive.subarray(0, 5000)), 'TRUNCATED');
    await rejects(() => zf.unzipBytes(archive, { maxSize: 1000 }), 'LIMIT_EXCEEDED');
    await rejects(() => zf.zipBytes(SMALL_FILES, { encoding: 'klingon' }), 'UNKNOWN_ENCODING');
    const stored = await zf.zipBytes(sampleFiles()[1]);
    stored[500_000] ^= 1;
    await rejects(() => zf.unzipBytes(stored), 'CRC_MISMATCH', /noise\.bin/);
    const stop = new AbortController();
    function* stopping() {
      yield* sampleFiles();
      stop.abort();
    }
    await rejects(() => zf.zipBytes(stopping(), { signal: stop.signal }), 'ABORTED');
    sameBytes(await zf.zipBytes(sampleFiles(), FIXED), archive);
  },

  async 'zipflume/io pipes, fans out and reads legacy text'({ zf, io }) {
    const { data } = SMALL_FILES[1];
    const copies = [new io.MemoryChannel(), new io.MemoryChannel()];
    await io.fanOut(
      new Blob([data]).stream(),
      copies.map((copy) => (chunks) => io.transfer(chunks, copy)),
    );
    for (const copy of copies) sameBytes(copy.bytes(), data);
    let text = '';
    const pieces = [Uint8Array.of(0x93), Uint8Array.of(0xfa, 0x96, 0x7b)];
    for await (const piece of io.readText(pieces, { encoding: 'Shift_JIS' })) text += piece;
    equal(text, '日本');
    ok(io.ZipError === zf.ZipError, 'the entry points have a ZipError each');
  },
};

/** For the runtimes that have no file system. */
export const casesWithoutNode = {
  async 'what needs Node says so'({ zf, io, origin }) {
    const archive = await zf.zipBytes(SMALL_FILES);
    for (const call of [
      () => zf.zipBytes('file.txt'),
      () => zf.zip(SMALL_FILES, 'out.zip'),
      () => zf.zipBytes(SMALL_FILES, { signKey: 'key' }),
      () => zf.unzip(archive, 'folder'),
      () => zf.ZipReader.open('in.zip'),
      () => zf.install(archive, 'folder'),
      () => zf.makePatches('new.zip', ['old.zip']),
      () => new zf.Updater(`${origin}/archives/signed`, 'folder', { publicKey: 'key' }),
      () => io.FileChannel.open('file'),
      () => io.toNodeStream(archive),
    ])
      await rejects(call, 'UNSUPPORTED_RUNTIME', /needs Node\.js/);
  },

  async 'the exports are those of Node'({ zf, io, origin }) {
    equal([Object.keys(zf).sort(), Object.keys(io).sort()], await (await fetch(`${origin}/exports`)).json());
  },
};
