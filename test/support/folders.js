// Scratch folders, and trees in them.
import { createHash } from 'node:crypto';
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';

/** A new folder that is removed when the test `t` ends. */
export function scratch(t) {
  const folder = fs.realpathSync(fs.mkdtempSync(join(tmpdir(), 'zipflume-test-')));
  t.after(() => {
    unlock(folder);
    fs.rmSync(folder, { recursive: true, force: true });
  });
  return folder;
}

function unlock(folder) {
  fs.chmodSync(folder, 0o700);
  for (const item of fs.readdirSync(folder, { withFileTypes: true, encoding: 'buffer' })) {
    // As bytes, because a name need not be UTF-8.
    if (item.isDirectory()) unlock(Buffer.concat([Buffer.from(folder), Buffer.from('/'), item.name]));
  }
}

/** Makes `{ 'a/b.txt': content, 'empty/': null, link: { link: 'a' }, tool: { data, mode } }` under `root`. */
export function writeTree(root, tree) {
  for (const [name, value] of Object.entries(tree)) {
    const path = join(root, name);
    fs.mkdirSync(name.endsWith('/') ? path : dirname(path), { recursive: true });
    if (typeof value?.link === 'string') fs.symlinkSync(value.link, path);
    else if (!name.endsWith('/')) fs.writeFileSync(path, value.data ?? value);
    if (value?.mode) fs.chmodSync(path, value.mode);
  }
  return root;
}

export const sha256 = (bytes) => createHash('sha256').update(bytes).digest('hex');

/** Describes every item under `root` in one string each, for comparing trees. */
export function describeTree(root, { modes = false, times = false } = {}, prefix = '') {
  const tree = {};
  for (const name of fs.readdirSync(root).sort()) {
    const path = join(root, name);
    const stats = fs.lstatSync(path);
    const mode = modes ? ` ${(stats.mode & 0o7777).toString(8)}` : '';
    const time = times ? ` ${Math.floor(stats.mtimeMs / 1000)}` : '';
    if (stats.isSymbolicLink()) tree[prefix + name] = `link ${fs.readlinkSync(path)}`;
    else if (stats.isFile()) tree[prefix + name] = `file ${sha256(fs.readFileSync(path))}${mode}${time}`;
    else {
      tree[`${prefix}${name}/`] = `folder${mode}${time}`;
      Object.assign(tree, describeTree(path, { modes, times }, `${prefix}${name}/`));
    }
  }
  return tree;
}
