// The two kinds of timed run that most suites are made of. Each starts from nothing and leaves nothing.
import { stat } from 'node:fs/promises';
import { join } from 'node:path';
import { checkArchive, checkTree } from './checks.js';
import { benchFolder, ramDisk, withScratch } from './places.js';
import { timeProcess } from './processes.js';

/** Times the command `commandFor(archive)` inside `folder`, and checks that the archive holds that folder. */
export function timeCreation(commandFor, folder, { check = checkArchive, reportsFigures } = {}) {
  return withScratch(async (scratch) => {
    const archive = join(scratch, 'archive.zip');
    const figures = await timeProcess(await commandFor(archive), { cwd: folder, reportsFigures });
    await check(archive, folder);
    return { ...figures, archiveBytes: (await stat(archive)).size };
  });
}

/** Times the command `commandFor(destination)` inside a scratch folder, and checks that it produced `expected`. */
export function timeExtraction(commandFor, expected, { check = checkTree, onDisk, reportsFigures } = {}) {
  return withScratch(
    async (scratch) => {
      const destination = join(scratch, 'destination');
      const figures = await timeProcess(await commandFor(destination), { cwd: scratch, reportsFigures });
      await check(destination, expected);
      return figures;
    },
    onDisk ? benchFolder : ramDisk,
  );
}
