// A lock file must work with whichever registry its user has set.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { note, ROOT, run } from './workbench.js';

export function checkLockFiles() {
  for (const file of run(ROOT, 'git', ['ls-files', '*package-lock.json']).stdout.trim().split('\n')) {
    const { packages } = JSON.parse(readFileSync(join(ROOT, file), 'utf8'));
    const addressed = Object.keys(packages).filter((name) => packages[name].resolved?.includes('://'));
    assert.deepEqual(addressed, [], `${file} names a host. Write it with --omit-lockfile-registry-resolved`);
    note(`${file} names no host`);
  }
}
