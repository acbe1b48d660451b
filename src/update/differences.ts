// Compares the files of a kept version with its manifest.

import { lstatSync, readlinkSync, type Stats } from 'node:fs';
import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { quote, readError, systemCode } from '../engine/base/errors.js';
import type { Lane } from '../engine/pool/lane.js';
import { digestOf, type LocalContent } from '../install/installed-content.js';
import { LargeMap } from '../signing/large-lists.js';
import { MANIFEST_NAME, type ManifestEntry, parseManifest } from '../signing/manifest.js';
import type { Call } from './call.js';
import type { FileDifference } from './options.js';
import { filesOf, type KeptVersion, manifestOf } from './record.js';

const OWNER_MAY_RUN = 0o100;

/** A manifest that is itself missing or damaged is the one difference. */
export async function differencesOf(call: Call, kept: KeptVersion): Promise<FileDifference[]> {
  const { root, lane } = call;
  const content = await manifestOf(root, kept);
  if (!content) return [{ name: MANIFEST_NAME, problem: 'changed' }];
  const { entries } = await parseManifest(content.subarray(Buffer.from(content).indexOf('\n\n') + 2), lane);
  const tree = filesOf(root, kept);
  const totalBytes = entries.reduce((sum, { size }) => sum + size, 0);
  const differences: FileDifference[] = [];
  /** Whether each path that belongs there is a folder. */
  const expected = new LargeMap<boolean>();
  let bytes = 0;
  for (const listed of entries) {
    if (listed.type === 'symlink' && kept.withoutLinks) continue;
    call.report('compare', bytes, totalBytes);
    const path = listed.name.replace(/\/$/, '');
    expected.add(comparable(path), listed.type === 'directory');
    for (let end = path.lastIndexOf('/'); end > 0 && expected.add(comparable(path.slice(0, end)), true); )
      end = path.lastIndexOf('/', end - 1);
    const problem = await problemOf(join(tree, path), listed, lane);
    if (problem) differences.push({ name: listed.name, problem });
    bytes += listed.size;
    await lane.yieldIfDue();
  }
  call.report('compare', totalBytes, totalBytes);

  const findExtras = async (folder: string): Promise<void> => {
    const items = await readdir(join(tree, folder), { withFileTypes: true }).catch(() => []);
    for (const item of items.sort((left, right) => (left.name < right.name ? -1 : 1))) {
      const name = folder + item.name;
      const isFolder = expected.get(comparable(name));
      if (isFolder === undefined) differences.push({ name: item.isDirectory() ? `${name}/` : name, problem: 'extra' });
      else if (isFolder && item.isDirectory()) await findExtras(`${name}/`);
      // A folder that only the names imply, and through whose stand-in the files above were reached.
      else if (isFolder && !differences.some((known) => known.name === `${name}/`))
        differences.push({ name: `${name}/`, problem: 'changed' });
    }
    await lane.yieldIfDue();
  };
  await findExtras('');
  return differences;
}

/** What keeps a version from being whole. An app may add files, and some file systems have no modes. */
export async function damageOf(call: Call, kept: KeptVersion): Promise<FileDifference[]> {
  return (await differencesOf(call, kept)).filter(({ problem }) => problem === 'missing' || problem === 'changed');
}

/** The file systems of macOS and Windows may list a name in another form than it was given. */
function comparable(path: string): string {
  return process.platform === 'darwin' || process.platform === 'win32' ? path.normalize().toLowerCase() : path;
}

async function problemOf(
  path: string,
  listed: ManifestEntry,
  lane: Lane,
): Promise<FileDifference['problem'] | undefined> {
  let stats: Stats;
  let content: LocalContent = { path, size: listed.size };
  try {
    stats = lstatSync(path);
    if (stats.isSymbolicLink()) content = linkTarget(path);
  } catch (error) {
    if (['ENOENT', 'ENOTDIR', 'ELOOP'].includes(systemCode(error) ?? '')) return 'missing';
    throw readError(error, quote(path), listed.name);
  }
  if (listed.type === 'directory') return stats.isDirectory() ? undefined : 'changed';
  if (listed.type === 'symlink' ? !stats.isSymbolicLink() : !stats.isFile() || stats.size !== listed.size)
    return 'changed';
  const sha256 = await digestOf(content, lane).catch((error) => {
    // Damage that the disk itself reports. Any other failure says nothing about the file.
    if (!['EIO', 'EACCES'].includes(systemCode(error.cause) ?? '')) throw error;
  });
  if (sha256 !== listed.sha256) return 'changed';
  const lostRunning = listed.type === 'file' && listed.mode & ~stats.mode & OWNER_MAY_RUN;
  return lostRunning && process.platform !== 'win32' ? 'mode' : undefined;
}

/** Node gives the target backslashes when it makes a link on Windows. */
function linkTarget(path: string): Uint8Array {
  return process.platform === 'win32'
    ? Buffer.from(readlinkSync(path).replaceAll('\\', '/'))
    : readlinkSync(path, 'buffer');
}
