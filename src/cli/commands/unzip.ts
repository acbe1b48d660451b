import type { Command } from 'commander';
import {
  addExtractFlags,
  addOutputFlags,
  collect,
  noteGuessedNames,
  type ReadFlags,
  readOptionsOf,
  SOURCE_HELP,
  sourceOf,
} from '../flags.js';
import { runCommand } from '../run.js';
import { formatBytes, formatDuration, formatEntries } from '../units.js';

interface UnzipFlags extends ReadFlags {
  destination?: string;
  overwrite?: boolean;
  exclude?: string[];
}

export function addUnzip(program: Command): void {
  const command = program
    .command('unzip')
    .description('extract an archive; nothing appears unless all of it is sound')
    .argument('<source>', SOURCE_HELP)
    .argument('[globs...]', 'extract only these names')
    .option('-d, --destination <dir>', 'extract into this folder (default: the current one)')
    .option('-x, --exclude <glob>', 'leave out matching names; repeatable', collect)
    .option('--overwrite', 'replace existing files');
  addOutputFlags(addExtractFlags(command)).action((source: string, include: string[], flags: UnzipFlags) =>
    runCommand(flags, async (run) => {
      const { unzip } = await import('../../extract/disk/unzip.js');
      const { destination = '.', overwrite, exclude } = flags;
      const options = { ...(await readOptionsOf(flags, run)), include, exclude, overwrite, onProgress: run.onProgress };
      const result = await unzip(sourceOf(source), destination, options);
      noteGuessedNames(result.guessedNames, run);
      const amount = `${formatEntries(result.entries)}, ${formatBytes(result.bytesOut)}`;
      await run.report(result, `Extracted ${amount}, into ${destination} in ${formatDuration(result.elapsedMs)}`);
    }),
  );
}
