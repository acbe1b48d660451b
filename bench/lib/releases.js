// Pairs of real releases from npm, laid out as the folders `old` and `new`.
import { mkdir, readFile, rename, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { cachedFolder } from './places.js';
import { run } from './processes.js';
import { describeFolder } from './workloads.js';

export const RELEASE_PAIRS = [
  { name: 'typescript', old: '5.9.2', new: '5.9.3' },
  { name: 'typescript', old: '5.8.3', new: '5.9.3' },
  { name: '@esbuild/linux-x64', old: '0.25.9', new: '0.25.10' },
  { name: 'pdfjs-dist', old: '5.4.54', new: '5.4.149' },
  { name: 'pdfjs-dist', old: '5.4.54', new: '5.4.149', asAsar: true },
].map((pair) => ({ ...pair, title: `${pair.name} ${pair.old} to ${pair.new}${pair.asAsar ? ', as app.asar' : ''}` }));

/** Electron's archive: four lengths, a JSON tree of sizes and offsets, and then every file as it is. */
async function asarOf(folder) {
  const { files } = await describeFolder(folder);
  const root = { files: {} };
  let offset = 0;
  for (const { name, size } of files) {
    let node = root;
    for (const segment of name.split('/')) {
      node.files ??= {};
      node = node.files[segment] ??= {};
    }
    Object.assign(node, { size, offset: String(offset) });
    offset += size;
  }
  const json = Buffer.from(JSON.stringify(root));
  const padded = Math.ceil(json.length / 4) * 4;
  const head = Buffer.alloc(16 + padded);
  for (const [index, length] of [4, padded + 8, padded + 4, json.length].entries())
    head.writeUInt32LE(length, 4 * index);
  json.copy(head, 16);
  return [head, ...(await Promise.all(files.map(({ path }) => readFile(path))))];
}

/** The folder of a pair, fetched on first use. */
export function pairFolder(pair) {
  return cachedFolder(`releases/${pair.title.match(/\w+/g).join('-')}`, async (folder, cwd) => {
    for (const side of ['old', 'new']) {
      const { stdout } = await run(['npm', 'pack', '--silent', `${pair.name}@${pair[side]}`], { cwd });
      const unpacked = join(cwd, side);
      await mkdir(unpacked);
      await run(['tar', '-xzf', stdout.trim(), '--strip-components=1', '-C', unpacked], { cwd });
      if (pair.asAsar) {
        await mkdir(join(folder, side));
        await writeFile(join(folder, side, 'app.asar'), await asarOf(unpacked));
      } else await rename(unpacked, join(folder, side));
    }
  });
}
