// Judges outputs by their content, with programs other than the one that made them.
import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { ramDisk, withScratch } from './places.js';
import { run, shell } from './processes.js';

export const checkTree = (actual, expected) => run(['diff', '--recursive', '--brief', actual, expected]);

export const checkFile = (actual, expected) => run(['cmp', actual, expected]);

async function sha256(path) {
  const hash = createHash('sha256');
  for await (const chunk of createReadStream(path, { highWaterMark: 1 << 20 })) hash.update(chunk);
  return hash.digest('hex');
}

const alreadyChecked = new Set();

/** Unpacks a ZIP or tar.gz with bsdtar and compares it with the folder. Identical bytes are checked once. */
export async function checkArchive(archive, expected, { password, onDisk } = {}) {
  const identity = `${await sha256(archive)} ${expected}`;
  if (alreadyChecked.has(identity)) return;
  await withScratch(
    async (actual) => {
      await run(['bsdtar', '-xf', archive, '-C', actual, ...(password ? ['--passphrase', password] : [])]);
      await checkTree(actual, expected);
    },
    onDisk ? undefined : ramDisk,
  );
  alreadyChecked.add(identity);
}

/** Has 7-Zip decode each file into `cmp`, which takes no space however large they are. */
export async function checkWith7Zip(archive, files) {
  for (const { name, path } of files) await shell('7z x -so "$1" "$2" | cmp - "$3"', [archive, name, path]);
}
