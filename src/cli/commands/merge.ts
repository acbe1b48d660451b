// The command `merge`.

import type { Command } from 'commander';
import {
  type ArchiveFlags,
  addArchiveFlags,
  addDuplicatesFlag,
  addOutputFlags,
  addSourceFlags,
  addThreadsFlag,
  type ReadFlags,
  readOptionsOf,
  reportArchive,
} from '../flags.js';
import { addLevelShorthands, warnOfExcludeList } from '../info-zip.js';
import { destinationOf, sourceOf } from '../places.js';
import { runCommand } from '../run.js';
import { parseCount, parseSize } from '../units.js';

export function addMerge(program: Command): void {
  const command = program
    .command('merge')
    .description('join archives, or compress one again; a later source wins')
    .argument('<archive>', 'the file to write, or - for standard output')
    .argument('<sources...>', 'paths or http(s) URLs, or - for standard input')
    .option('--recompress', 'compress entries again, and keep those that would not shrink')
    .option('-l, --level <0-9>', 'with --recompress: 1 is fastest, 9 smallest, and 0 stores (default: 6)', parseCount)
    .option('--sozip', 'with --recompress: index large entries, so that any part can be read at once')
    .option('--max-size <size>', 'refuse a source with more content (default: 1t for a download)', parseSize);
  addLevelShorthands(command);
  addOutputFlags(addDuplicatesFlag(addSourceFlags(addArchiveFlags(addThreadsFlag(command))))).action(
    (archive: string, sources: string[], flags: ArchiveFlags & ReadFlags) =>
      runCommand(flags, async (run) => {
        warnOfExcludeList(command, 2, 'a source', run);
        const { merge } = await import('../../create/merge.js');
        const { password, ...reading } = await readOptionsOf(flags, run);
        const options = { ...flags, ...reading, onProgress: run.onProgress };
        await reportArchive(
          archive,
          await merge(
            await Promise.all(sources.map(sourceOf)),
            await destinationOf(archive, run, flags.partSize),
            options,
          ),
          run,
        );
      }),
  );
}
