// Watches an extraction. A write outside its folder is stopped before it happens, and is a fault.
import assert from 'node:assert/strict';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { systemPath, textOfName } from '#internal/platform/node/raw-names.js';
import { removeTree } from '#internal/platform/node/remove-tree.js';
import { describeTree, sha256, writeTree } from '../test/support/folders.js';
import { openDescriptors, realFs, watchingFs } from '../test/support/fs-calls.js';

/** For each call that changes something, which arguments are paths that it changes. */
const CHANGED = { rename: [0, 1], link: [0, 1], symlink: [1], copyFile: [1], cp: [1] };
const FOLLOWING = 'open writeFile appendFile truncate chmod chown utimes'.split(' ');
for (const name of [...FOLLOWING, ...'lchown lutimes mkdir mkdtemp rm rmdir unlink'.split(' ')]) CHANGED[name] = [0];
const MOST_LINKS = 40;

// A name need not be UTF-8, so paths are held here with one character for each byte.
const asText = (path) => Buffer.from(path).toString('latin1');
const asBytes = (path) => Buffer.from(path, 'latin1');

function targetOf(path) {
  try {
    return realFs.readlinkSync(asBytes(path), 'latin1');
  } catch {
    return undefined;
  }
}

/** Where the system would get to, also by links that lead to nothing yet. Undefined for a circle of links. */
export function landsAt(path, followLast, linkAt = targetOf) {
  const ahead = path.split('/').filter(Boolean);
  let reached = '/';
  for (let links = 0; ahead.length > 0; ) {
    const next = join(reached, ahead.shift());
    const target = ahead.length > 0 || followLast ? linkAt(next) : undefined;
    if (target === undefined) reached = next;
    else if (++links > MOST_LINKS) return undefined;
    else {
      if (target.startsWith('/')) reached = '/';
      ahead.unshift(...target.split('/').filter(Boolean));
    }
  }
  return reached;
}

const isWithin = (path, folder) => `${path}/`.startsWith(`${folder}/`);

function followsLastLink(name, [, flags]) {
  const exclusive = typeof flags === 'number' ? flags & fs.constants.O_EXCL : /x/.test(flags);
  return name === 'copyFile' || (FOLLOWING.includes(name) && !(name === 'open' && exclusive));
}

function isReading(name, [, flags = 'r']) {
  return name === 'open' && (flags === 'r' || (typeof flags === 'number' && flags % 4 === fs.constants.O_RDONLY));
}

/** Describes the tree at `path` by name, and opens up whatever its modes have locked. */
function describe(path, name, tree) {
  const bytes = asBytes(path);
  const stats = fs.lstatSync(bytes);
  const mode = stats.mode & 0o7777;
  if (stats.isSymbolicLink()) {
    tree.set(name, { type: 'symlink', content: sha256(fs.readlinkSync(bytes, 'buffer')) });
    return tree;
  }
  fs.chmodSync(bytes, 0o700);
  if (stats.isDirectory()) {
    tree.set(name, { type: 'directory', mode });
    for (const child of fs.readdirSync(bytes, 'latin1'))
      describe(`${path}/${child}`, `${name}/${textOfName(asBytes(child))}`, tree);
  } else {
    assert.ok(stats.isFile() && mode < 0o2000, 'a special or setuid file was made');
    tree.set(name, { type: 'file', mode, content: sha256(fs.readFileSync(bytes)), modified: stats.mtimeMs });
  }
  return tree;
}

function linksThatLeave(destination, tree) {
  return [...tree].flatMap(([name, { type }]) => {
    const path = asText(systemPath(`${destination}/${name}`));
    const end = type === 'symlink' ? landsAt(path, true) : undefined;
    return end !== undefined && !isWithin(end, asText(destination)) ? [name] : [];
  });
}

/**
 * `extract(destination)` gives an outcome. This gives the same, with the tree as the value and the extraction's own as
 * `result`. `earlier` is a tree for the destination to hold beforehand. An install `worksBeside` its destination.
 * `mayLeave(name)` says whether a link is allowed to lead outside. No write may follow it there in any case.
 */
export async function confined(scratch, extract, { earlier, worksBeside = false, mayLeave = () => false } = {}) {
  const parent = fs.mkdtempSync(join(scratch, 'case-'));
  const destination = join(parent, 'destination');
  // Something for names and links that climb to find.
  const outside = writeTree(join(parent, 'outside'), { a: 'not to be touched' });
  if (earlier) writeTree(destination, earlier);
  const before = { all: describeTree(parent), outside: describeTree(outside, { modes: true, times: true }) };
  const isAllowed = (name, path) =>
    !isWithin(path, asText(outside)) &&
    (path === asText(parent) ? name === 'mkdir' : isWithin(path, asText(worksBeside ? parent : destination)));
  const escapes = [];
  const guard = (name, args) => {
    const paths = isReading(name, args) ? [] : (CHANGED[name] ?? []).map((index) => args[index]);
    const forbidden = paths
      .filter((path) => typeof path === 'string' || Buffer.isBuffer(path))
      .map((path) => landsAt(asText(path), followsLastLink(name, args)))
      .find((path) => path !== undefined && !isAllowed(name, path));
    if (forbidden === undefined) return undefined;
    escapes.push(`${name} ${forbidden}`);
    return new Error('stopped by the fuzzer');
  };
  const descriptors = openDescriptors();
  try {
    const outcome = await watchingFs(guard, () => extract(destination)).finally(() =>
      assert.deepEqual(escapes, [], 'a write went outside the destination'),
    );
    assert.ok(openDescriptors() <= descriptors, 'a descriptor is left open');
    assert.deepEqual(describeTree(outside, { modes: true, times: true }), before.outside, 'a neighbour was changed');
    if (outcome.code) {
      assert.deepEqual(describeTree(parent), before.all, 'a refusal changed the disk');
      return outcome;
    }
    assert.deepEqual(fs.readdirSync(parent), ['destination', 'outside'], 'something is left beside the destination');
    const tree = describe(asText(destination), '.', new Map());
    const leaving = linksThatLeave(destination, tree).filter((name) => !mayLeave(name));
    assert.deepEqual(leaving, [], 'a link leads outside');
    return { value: tree, result: outcome.value };
  } finally {
    await removeTree(parent);
  }
}
