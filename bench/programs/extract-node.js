// Node's own ZIP API has no call that extracts to a folder. This is its quickest way: blocking calls, and no checks of names.
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import zlib from 'node:zlib';

const [archive, folder] = process.argv.slice(2);
const file = zlib.ZipFile.openSync(archive);
const made = new Set();
for (const entry of file.valuesSync()) {
  const path = join(folder, entry.name);
  const parent = entry.isDirectory ? path : dirname(path);
  if (!made.has(parent)) mkdirSync(parent, { recursive: true });
  made.add(parent);
  if (entry.isFile) writeFileSync(path, entry.contentSync(), { mode: entry.mode });
}
file.closeSync();
