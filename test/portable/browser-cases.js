// What must hold in a page, besides cases.js. `otherOrigin` is the fixture server on another port, so CORS applies.
import { contentsOf, fixture, namesBy7Zip } from './cases.js';
import { encode, equal, gather, ok, rejects, SMALL_FILES, sameBytes, sameFiles, sampleFiles } from './checks.js';

let folders = 0;
const newFolder = async () =>
  (await navigator.storage.getDirectory()).getDirectoryHandle(`${folders++}`, { create: true });

async function readFolder(folder, files = new Map(), prefix = '') {
  for await (const [name, handle] of folder) {
    if (handle.kind === 'file') files.set(prefix + name, await gather(await handle.getFile()));
    else await readFolder(handle, files, `${prefix}${name}/`);
  }
  return files;
}

/** Runs frame.js in a frame under this content security policy, and gives its report. */
function underPolicy(policy) {
  const frame = Object.assign(document.createElement('iframe'), { src: `/frame?${new URLSearchParams({ policy })}` });
  document.body.append(frame);
  return new Promise((resolve) => addEventListener('message', ({ data }) => resolve(data), { once: true }));
}

/** Counts the results that workers give from now on. */
export function watchWorkers() {
  const seen = { results: 0 };
  globalThis.Worker = class extends Worker {
    constructor(...options) {
      super(...options);
      this.addEventListener('message', ({ data }) => data.result && seen.results++);
    }
  };
  return seen;
}

export const browserCases = {
  async 'Web Workers do the work, with no cross-origin isolation'({ zf, workers }) {
    const before = workers.results;
    const archive = await zf.zipBytes(sampleFiles());
    const between = workers.results;
    await zf.unzipBytes(archive);
    equal([crossOriginIsolated, between > before, workers.results > between], [false, true, true]);
  },

  async 'a File and a FileList are inputs'({ zf }) {
    const [large] = sampleFiles();
    const lastModified = Date.UTC(2021, 2, 3);
    const picked = new DataTransfer();
    for (const file of [new File([large.data], large.name), new File(['b'], 'b.txt', { lastModified })])
      picked.items.add(file);
    sameFiles(await zf.unzipBytes(await zf.zipBytes(picked.files)), [large, { name: 'b.txt', data: encode('b') }]);
    const { entries } = await zf.ZipReader.open(await zf.zipBytes(picked.files[1]));
    equal(
      entries.map(({ name, modified }) => [name, modified.getTime()]),
      [['b.txt', lastModified]],
    );
  },

  async 'a File is read by slices'({ zf, origin }) {
    const file = new File([await fixture(origin, 'default')], 'a.zip');
    let sliced = 0;
    file.slice = (start, end) => {
      sliced += end - start;
      return File.prototype.slice.call(file, start, end);
    };
    equal(await (await zf.ZipReader.open(file)).get('notes/日本語.txt').text(), 'a small file');
    ok(sliced > 0 && sliced < file.size / 4, `${sliced} of ${file.size} bytes were read`);
  },

  async 'a URL is read by ranges under CORS, with headers hidden or exposed, and behind a redirect'({
    zf,
    otherOrigin,
  }) {
    for (const query of ['cors=plain', 'cors=exposed', 'cors=plain&redirect']) {
      const url = `${otherOrigin}/archives/default?${query}&id=${Math.random()}`;
      const reader = await zf.ZipReader.open(url);
      equal(await reader.get('notes/日本語.txt').text(), 'a small file');
      const ranges = await (await fetch(`/ranges?id=${new URL(url).searchParams.get('id')}`)).json();
      ok(ranges.length > 0, `no range was asked for with ${query}`);
      sameFiles(await contentsOf(reader.entries), sampleFiles());
      await reader.close();
    }
    await rejects(() => zf.ZipReader.open(`${otherOrigin}/archives/default`, { retries: 0 }), 'NETWORK_FAILED', /CORS/);
  },

  async 'a directory handle is a destination and an input, and its files take archives'({ zf, origin }) {
    const folder = await newFolder();
    await zf.unzip(await fixture(origin, 'default'), folder);
    sameFiles(await readFolder(folder), sampleFiles());
    const output = await (await newFolder()).getFileHandle('out.zip', { create: true });
    await zf.zip(folder, await output.createWritable());
    const archive = await output.getFile();
    const named = sampleFiles().map(({ name, data }) => ({ name: `${folder.name}/${name}`, data }));
    sameFiles(await zf.unzipBytes(archive), named);
    ok((await namesBy7Zip(origin, archive)).includes(named[0].name), '7-Zip lists other names');
  },

  async 'extracting into a handle keeps the rules on names, limits and existing files'({ zf, origin }) {
    const folder = await newFolder();
    const climbing = await zf.zipBytes({ name: 'xx/evil', data: 'x' });
    for (let at = 0; at < climbing.length; at++)
      if (String.fromCharCode(...climbing.subarray(at, at + 3)) === 'xx/') climbing.set(encode('..'), at);
    await rejects(() => zf.unzip(climbing, folder), 'UNSAFE_NAME');
    await rejects(async () => zf.unzip(await fixture(origin, 'default'), folder, { maxSize: 1000 }), 'LIMIT_EXCEEDED');
    const damaged = await zf.zipBytes({ ...sampleFiles()[0], method: 'store' });
    damaged[2_000_000] ^= 1;
    await rejects(() => zf.unzip(damaged, folder), 'CRC_MISMATCH');
    sameFiles(await readFolder(folder), []);

    const old = { name: 'table.csv', data: encode('old') };
    await zf.unzip(await zf.zipBytes([old, { name: 'hollow/' }]), folder);
    await folder.getDirectoryHandle('hollow');
    const newer = [...SMALL_FILES, { name: old.name, data: encode('newer') }];
    await rejects(async () => zf.unzip(await zf.zipBytes(newer), folder), 'DESTINATION_EXISTS');
    await rejects(() => zf.unzip(damaged, folder, { overwrite: true }), 'CRC_MISMATCH');
    sameFiles(await readFolder(folder), [old]);
    await zf.unzip(await zf.zipBytes(newer), folder, { overwrite: true });
    sameFiles(await readFolder(folder), newer);
  },

  async 'a service worker answers with zipResponse'({ zf }) {
    const registration = await navigator.serviceWorker.register('/test/portable/service-worker.js', {
      type: 'module',
      scope: '/',
    });
    await new Promise((resolve) => {
      navigator.serviceWorker.oncontrollerchange = resolve;
      if (navigator.serviceWorker.controller) resolve();
    });
    const archive = await gather((await fetch('/from-service-worker.zip')).body);
    await registration.unregister();
    sameFiles(await zf.unzipBytes(archive), sampleFiles());
  },

  async 'the documented policy allows workers, and without them the page does the work'({ origin }) {
    const script = "default-src 'self'; script-src 'self' 'wasm-unsafe-eval'";
    const byNode = await fixture(origin, 'default');
    for (const [policy, hasWorkers] of [
      [`${script}; worker-src blob:`, true],
      [script, false],
    ]) {
      const { archive, results, warnings, error } = await underPolicy(policy);
      equal([error, results > 0, warnings.length], [undefined, hasWorkers, hasWorkers ? 0 : 1]);
      sameBytes(archive, byNode);
    }
    const { error } = await underPolicy("default-src 'self'");
    ok(/^UNSUPPORTED_RUNTIME .*wasm-unsafe-eval/.test(error), error);
  },
};
