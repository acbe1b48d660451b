// A program: node stage-version.js DESTINATION VERSION [locked]
// With "locked" it gives up root, and installs a tree whose modes shut out its own owner.
import { chmodSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { FolderSwap } from '#internal/install/folder-swap.js';

const [destination, version, locked] = process.argv.slice(2);
if (locked && process.getuid() === 0) process.setuid(65534);

const staging = await FolderSwap.open(destination, { replace: true, sync: Boolean(locked) });
try {
  mkdirSync(join(staging.tree, 'lib'));
  for (const name of ['main', 'lib/part']) writeFileSync(join(staging.tree, name), version);
  if (locked) for (const name of ['lib/part', 'lib']) chmodSync(join(staging.tree, name), 0);
  await staging.commit();
} finally {
  await staging.close();
}
