// The page of the browser suite: the same work for each library, timed, with the longest stall of the main thread.
import * as zipJs from '@zip.js/zip.js';
import * as fflate from 'fflate';
import * as zipflume from 'zipflume';

const promised = (call) =>
  new Promise((resolve, reject) => call((error, value) => (error ? reject(error) : resolve(value))));

/** Files are `[name, bytes]` pairs. Each library has its default level, 6, and its workers. */
const LIBRARIES = {
  zipflume: {
    zip: (files) => zipflume.zipBytes(files),
    unzip: (archive) => zipflume.unzipBytes(archive),
  },
  fflate: {
    zip: (files) => promised((done) => fflate.zip(Object.fromEntries(files), done)),
    unzip: async (archive) => Object.entries(await promised((done) => fflate.unzip(archive, done))),
  },
  'zip.js': {
    async zip(files) {
      const writer = new zipJs.ZipWriter(new zipJs.Uint8ArrayWriter());
      await Promise.all(files.map(([name, bytes]) => writer.add(name, new zipJs.Uint8ArrayReader(bytes))));
      return writer.close();
    },
    async unzip(archive) {
      const entries = await new zipJs.ZipReader(new zipJs.Uint8ArrayReader(archive)).getEntries();
      const read = async (entry) => [entry.filename, await entry.getData(new zipJs.Uint8ArrayWriter())];
      return Promise.all(entries.map(read));
    },
  },
};

const download = async (path) => new Uint8Array(await (await fetch(path)).arrayBuffer());

async function loadFiles() {
  const [list, content] = [await (await fetch('/list')).json(), await download('/content')];
  let offset = 0;
  return list.map(({ name, size }) => {
    offset += size;
    return [name, content.slice(offset - size, offset)];
  });
}

/** No task can have been longer than the longest gap between timers, which also counts waiting for a core. */
async function timed(work) {
  let [last, longestGap] = [performance.now(), 0];
  const started = last;
  const tick = () => {
    longestGap = Math.max(longestGap, performance.now() - last);
    last = performance.now();
  };
  const timer = setInterval(tick, 4);
  const result = await work();
  tick();
  clearInterval(timer);
  return [result, { seconds: (last - started) / 1000, longestGap }];
}

globalThis.trials = {
  async zip(library) {
    const files = await loadFiles();
    const [archive, figures] = await timed(() => LIBRARIES[library].zip(files));
    await fetch('/written', { method: 'POST', body: new Blob([archive]) });
    return { ...figures, archiveBytes: archive.length };
  },

  async unzip(library) {
    const archive = await download('/archive');
    const [result, figures] = await timed(() => LIBRARIES[library].unzip(archive));
    const found = new Map(result);
    for (const [name, bytes] of await loadFiles())
      if (indexedDB.cmp(bytes, found.get(name)) !== 0) throw new Error(`${name} came out wrong`);
    return figures;
  },

  /** Zips the first file over and over as one entry, and has a reader check the archive as it passes. */
  async stream(inputBytes) {
    const [[, content]] = await loadFiles();
    function* pieces() {
      for (let done = 0; done < inputBytes; done += 1e6) yield content.subarray(done % 2e7, (done % 2e7) + 1e6);
    }
    const [size, figures] = await timed(async () => {
      let read = 0;
      const archive = zipflume.zipStream({ name: 'large.txt', data: pieces(), sizeHint: inputBytes }, { level: 1 });
      for await (const entry of zipflume.readZipStream(archive, { maxSize: inputBytes }))
        for await (const piece of entry.stream()) read += piece.length;
      return read;
    });
    if (size !== inputBytes) throw new Error(`${size} bytes came out`);
    return figures;
  },
};
