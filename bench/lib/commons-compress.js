// Compiles the Commons Compress peer once for each version of its source.
import { createHash } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { delimiter } from 'node:path';
import { cachedFolder, projectPath } from './places.js';
import { run } from './processes.js';

export const COMMONS_COMPRESS_JAR = '/usr/share/java/commons-compress.jar';

export async function commonsCompressCommand(archive) {
  const source = projectPath('bench/programs/ParallelZip.java');
  const digest = createHash('sha256')
    .update(await readFile(source))
    .digest('hex');
  const classes = await cachedFolder(`java/${digest.slice(0, 12)}`, (folder) =>
    run(['javac', '-cp', COMMONS_COMPRESS_JAR, '-d', folder, source]),
  );
  return ['java', '-cp', [classes, COMMONS_COMPRESS_JAR].join(delimiter), 'ParallelZip', archive];
}
