// Which folders a failed extraction or install takes away again.
import assert from 'node:assert/strict';
import { syncBuiltinESMExports } from 'node:module';
import path from 'node:path';
import { test } from 'node:test';
import { foldersUpTo } from '#internal/platform/node/remove-tree.js';

test('the folders that were made include the outermost, which Windows reports with a namespace', (t) => {
  const { dirname, toNamespacedPath } = path.win32;
  t.mock.method(path, 'dirname', dirname);
  t.mock.method(path, 'toNamespacedPath', toNamespacedPath);
  syncBuiltinESMExports();
  try {
    const [outer, inner] = ['C:\\apps', 'C:\\apps\\maps'];
    assert.deepEqual(foldersUpTo(inner, toNamespacedPath(outer)), [inner, outer].map(toNamespacedPath));
    assert.deepEqual(foldersUpTo(inner, undefined), []);
  } finally {
    t.mock.restoreAll();
    syncBuiltinESMExports();
  }
});
