// Watches an extraction. A write outside its folder is stopped before it happens, and is a fault.
import assert from 'node:assert/strict';
import * as fs from 'node:fs';
import { basename, dirname, join, sep } from 'node:path';
import { describeTree, sha256, writeTree } from '../test/support/folders.js';
import { openDescriptors, realFs, watchingFs } from '../test/support/fs-calls.js';

/** For each call that changes something, which arguments are paths that it changes. */
const CHANGED = { rename: [0, 1], link: [0, 1], symlink: [1], copyFile: [1] };
for (const name of 'open writeFile appendFile truncate chmod utimes lutimes mkdir mkdtemp rm rmdir unlink'.split(' '))
  CHANGED[name] = [0];
const FOLLOWS_LINKS = /^(open|writeFile|appendFile|truncate|chmod|utimes|copyFile)$/;

function landsAt(path, follow) {
  if (follow && realFs.existsSync(path)) return realFs.realpathSync.native(path);
  return path === dirname(path) ? path : join(landsAt(dirname(path), true), basename(path));
}

function isReading(name, [, flags = 'r']) {
  return name === 'open' && (flags === 'r' || (typeof flags === 'number' && flags % 4 === fs.constants.O_RDONLY));
}

/** Describes the tree at `path` by name, and opens up whatever its modes have locked. */
function describe(path, name, tree) {
  const stats = fs.lstatSync(path);
  const mode = stats.mode & 0o7777;
  if (stats.isSymbolicLink()) {
    tree.set(name, { type: 'symlink', content: sha256(fs.readlinkSync(path, 'buffer')) });
    return tree;
  }
  fs.chmodSync(path, 0o700);
  if (stats.isDirectory()) {
    tree.set(name, { type: 'directory', mode });
    for (const child of fs.readdirSync(path)) describe(join(path, child), `${name}/${child}`, tree);
  } else {
    assert.ok(stats.isFile() && mode < 0o2000, 'a special or setuid file was made');
    tree.set(name, { type: 'file', mode, content: sha256(fs.readFileSync(path)), modified: stats.mtimeMs });
  }
  return tree;
}

function checkLinks(destination, tree) {
  for (const [name, { type }] of tree) {
    const path = join(destination, name);
    if (type !== 'symlink') continue;
    const target = fs.readlinkSync(path);
    const end = fs.existsSync(path) ? fs.realpathSync.native(path) : destination;
    assert.ok(!target.startsWith('/') && `${end}${sep}`.startsWith(destination + sep), 'a link leads outside');
  }
}

/**
 * `extract(destination)` gives an outcome. This gives the same, with the tree as the value. `earlier` is a tree
 * for the destination to hold beforehand.
 */
export async function confined(scratch, extract, earlier) {
  const parent = fs.mkdtempSync(join(scratch, 'case-'));
  const destination = join(parent, 'destination');
  if (earlier) writeTree(destination, earlier);
  const before = describeTree(parent);
  const escapes = [];
  const guard = (name, args) => {
    const paths = isReading(name, args) ? [] : (CHANGED[name] ?? []).map((index) => args[index]);
    const outside = paths
      .filter((path) => typeof path === 'string' || Buffer.isBuffer(path))
      .map((path) => landsAt(String(path), FOLLOWS_LINKS.test(name)))
      .find((path) => !path.startsWith(parent + sep) && !(name === 'mkdir' && path === parent));
    if (outside === undefined) return undefined;
    escapes.push(`${name} ${outside}`);
    return new Error('stopped by the fuzzer');
  };
  const descriptors = openDescriptors();
  try {
    const outcome = await watchingFs(guard, () => extract(destination)).finally(() =>
      assert.deepEqual(escapes, [], 'a write went outside the destination'),
    );
    assert.ok(openDescriptors() <= descriptors, 'a descriptor is left open');
    if (outcome.code) {
      assert.deepEqual(describeTree(parent), before, 'a refusal changed the disk');
      return outcome;
    }
    assert.deepEqual(fs.readdirSync(parent), ['destination'], 'something is left beside the destination');
    const root = fs.realpathSync(destination);
    const tree = describe(root, '.', new Map());
    checkLinks(root, tree);
    return { value: tree };
  } finally {
    fs.rmSync(parent, { recursive: true, force: true });
  }
}
