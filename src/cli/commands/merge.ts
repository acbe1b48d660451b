// The command `merge`.

import type { Command } from 'commander';
import {
  type ArchiveFlags,
  addArchiveFlags,
  addDuplicatesFlag,
  addOutputFlags,
  addSourceFlags,
  type ReadFlags,
  readOptionsOf,
  reportArchive,
} from '../flags.js';
import { warnOfExcludeList } from '../info-zip.js';
import { destinationOf, sourceOf } from '../places.js';
import { runCommand } from '../run.js';

export function addMerge(program: Command): void {
  const command = program
    .command('merge')
    .description('join archives without recompressing them; a later source wins')
    .argument('<archive>', 'the file to write, or - for standard output')
    .argument('<sources...>', 'paths or http(s) URLs, or - for standard input');
  addOutputFlags(addDuplicatesFlag(addSourceFlags(addArchiveFlags(command)))).action(
    (archive: string, sources: string[], flags: ArchiveFlags & ReadFlags) =>
      runCommand(flags, async (run) => {
        warnOfExcludeList(command, 2, 'a source', run);
        const { merge } = await import('../../create/merge.js');
        const { password, ...reading } = await readOptionsOf(flags, run);
        const options = { ...flags, ...reading, onProgress: run.onProgress };
        await reportArchive(
          archive,
          await merge(await Promise.all(sources.map(sourceOf)), await destinationOf(archive, run), options),
          run,
        );
      }),
  );
}
