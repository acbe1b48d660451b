// Search paths that stand for other people's machines.
import { existsSync, mkdirSync, readdirSync, symlinkSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { findProgram } from '../../test/support/programs.js';

/** Node, and what every Unix has. */
const ALWAYS_THERE =
  `node npm sh bash env cat chmod cmp cp dd dirname echo false grep head id kill ln ls mkdir mkfifo mv
  printf rm sed sleep tail test touch tr true uname wc`.split(/\s+/);

function folderOfLinks(folder, links) {
  mkdirSync(folder);
  for (const [name, target] of links) symlinkSync(target, join(folder, name));
  return folder;
}

/** None of the programs that the tests use as judges. */
export function barePath(bench) {
  return folderOfLinks(
    join(bench.folder, 'bare-path'),
    ALWAYS_THERE.map((name) => [name, findProgram(name)]),
  );
}

/** Every program of this machine, but with 7-Zip under the name that its own builds have. */
export function pathWith7zz(bench) {
  const folders = [...process.env.PATH.split(delimiter), '/usr/sbin'].filter((folder) => existsSync(folder));
  const names = new Set(folders.flatMap((folder) => readdirSync(folder)));
  const links = [...names].filter((name) => !name.startsWith('7z')).map((name) => [name, findProgram(name)]);
  return folderOfLinks(join(bench.folder, '7zz-path'), [
    ...links.filter(([, path]) => path),
    ['7zz', findProgram('7z')],
  ]);
}
