// Lays out the four workloads from Debian and npm packages.
import { copyFile, mkdir, readdir, stat } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { ARCHIVERS } from './archivers.js';
import { cachedFolder } from './places.js';
import { run, shell } from './processes.js';

const TREE_PACKAGES = ['core-js@3.52.0', 'date-fns@4.4.0', 'lodash@4.18.1', 'rxjs@7.8.2', 'typescript@5.9.3'];

async function unpackDebian(packages, scratch) {
  await run(['apt-get', 'download', ...packages], { cwd: scratch });
  await shell('for deb in *.deb; do dpkg-deb -x "$deb" .; done', [], { cwd: scratch });
  return join(scratch, 'usr/share');
}

async function layOutExport(folder, scratch) {
  const cwd = await unpackDebian(['dict-gcide', 'ieee-data', 'unicode-data'], scratch);
  await shell('gzip -dc < dictd/gcide.dict.dz > "$1/dictionary.txt"', [folder], { cwd });
  const tables = 'cat ieee-data/*.csv unicode/UnicodeData.txt; bzip2 -dc unicode/Unihan_*.bz2';
  await shell(`{ ${tables}; } > "$1/tables.csv"`, [folder], { cwd });
}

const layOutBinary = (folder) => copyFile(process.execPath, join(folder, 'node'));

async function layOutPhotos(folder, scratch) {
  const share = await unpackDebian(['mate-backgrounds'], scratch);
  for (const { path } of await listFiles(join(share, 'backgrounds'))) {
    if (path.endsWith('.jpg')) await copyFile(path, join(folder, basename(path)));
  }
}

async function layOutTree(folder, scratch) {
  await run(['npm', 'pack', '--silent', ...TREE_PACKAGES], { cwd: scratch });
  for (const spec of TREE_PACKAGES) {
    const target = join(folder, spec.split('@')[0]);
    await mkdir(target);
    await run(['tar', '-xzf', join(scratch, `${spec.replace('@', '-')}.tgz`), '--strip-components=1', '-C', target]);
  }
}

const LAYOUTS = { export: layOutExport, binary: layOutBinary, photos: layOutPhotos, tree: layOutTree };

export const WORKLOAD_NAMES = Object.keys(LAYOUTS);

/** The regular files under `folder`, sorted, as `{ name, path, size }` with names relative to it. */
async function listFiles(folder) {
  const files = [];
  for (const name of (await readdir(folder, { recursive: true })).sort()) {
    const path = join(folder, name);
    const stats = await stat(path);
    if (stats.isFile()) files.push({ name, path, size: stats.size });
  }
  return files;
}

/** Describes a folder of input as `{ folder, files, bytes }`. */
export async function describeFolder(folder) {
  const files = await listFiles(folder);
  return { folder, files, bytes: files.reduce((sum, file) => sum + file.size, 0) };
}

/** The folder of a workload, laid out on first use. */
export const workloadFolder = (name) => cachedFolder(`workloads/${name}`, LAYOUTS[name]);

export const loadWorkload = async (name) => describeFolder(await workloadFolder(name));

/** The archive that Info-ZIP makes of a workload, made on first use. */
export async function infoZipArchive(name) {
  const fill = async (draft) => run(ARCHIVERS.zip(join(draft, 'archive.zip')), { cwd: await workloadFolder(name) });
  return join(await cachedFolder(`archives/${name}`, fill), 'archive.zip');
}
