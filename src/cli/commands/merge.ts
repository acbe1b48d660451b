// The command `merge`, and `repair`, which is a merge of what is sound in one source.

import type { Command } from 'commander';
import {
  type ArchiveFlags,
  addArchiveFlags,
  addDecodeFlags,
  addDuplicatesFlag,
  addOutputFlags,
  addSalvageFlag,
  addSourceFlags,
  addThreadsFlag,
  type ReadFlags,
  readOptionsOf,
  reportArchive,
  SOURCE_HELP,
} from '../flags.js';
import { addLevelShorthands, warnOfExcludeList } from '../info-zip.js';
import { destinationOf, sourceOf } from '../places.js';
import { type Run, runCommand } from '../run.js';
import { parseCount, parseSize } from '../units.js';

type MergeFlags = ArchiveFlags & ReadFlags & { salvage?: boolean };

export function addMerge(program: Command): void {
  const command = program
    .command('merge')
    .description('join archives, or compress one again; a later source wins')
    .argument('<archive>', 'the file to write, or - for standard output')
    .argument('<sources...>', 'paths or http(s) URLs, or - for standard input')
    .option('--recompress', 'compress entries again, and keep those that would not shrink')
    .option('-l, --level <0-9>', 'with --recompress: 1 is fastest, 9 smallest, and 0 stores (default: 6)', parseCount)
    .option('--sozip', 'with --recompress: index large entries, so that any part can be read at once')
    .option('--password-file <file>', 'with --salvage: check encrypted entries with the password in this file')
    .option('--max-size <size>', 'refuse a source with more content (default: 1t for a download)', parseSize);
  addLevelShorthands(command);
  addOutputFlags(addSalvageFlag(addDuplicatesFlag(addSourceFlags(addArchiveFlags(addThreadsFlag(command)))))).action(
    (archive: string, sources: string[], flags: MergeFlags) =>
      runCommand(flags, (run) => {
        warnOfExcludeList(command, 2, 'a source', run);
        return runMerge(archive, sources, flags, run);
      }),
  );
  addRepair(program);
}

function addRepair(program: Command): void {
  const command = program
    .command('repair')
    .description('write the sound entries of a damaged archive to a new one; exit with 3 if anything is lost')
    .argument('<archive>', 'the file to write, or - for standard output')
    .argument('<source>', SOURCE_HELP)
    .option('--force', 'replace an existing archive');
  addOutputFlags(addDuplicatesFlag(addDecodeFlags(command))).action(
    (archive: string, source: string, flags: MergeFlags) =>
      runCommand(flags, (run) => runMerge(archive, [source], { ...flags, salvage: true }, run)),
  );
}

async function runMerge(archive: string, sources: string[], flags: MergeFlags, run: Run): Promise<void> {
  const { merge } = await import('../../create/merge.js');
  const { password, ...reading } = await readOptionsOf(flags, run);
  // Entries can be copied without their password, so nobody is asked for it.
  const { passwordFile, ...others } = flags;
  const checking = passwordFile === undefined ? {} : { password };
  const options = { ...others, ...reading, ...checking, onProgress: run.onProgress };
  const opened = await Promise.all(sources.map(sourceOf));
  await reportArchive(archive, await merge(opened, await destinationOf(archive, run, flags.partSize), options), run);
}
