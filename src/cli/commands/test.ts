import type { Command } from 'commander';
import {
  addDecodeFlags,
  addOutputFlags,
  noteGuessedNames,
  type ReadFlags,
  readOptionsOf,
  SOURCE_HELP,
  sourceOf,
} from '../flags.js';
import { runCommand } from '../run.js';
import { formatBytes, formatEntries } from '../units.js';

export function addTest(program: Command): void {
  const command = program
    .command('test')
    .description('decode and check every entry, and write nothing')
    .argument('<source>', SOURCE_HELP)
    .argument('[globs...]', 'check only these names');
  addOutputFlags(addDecodeFlags(command)).action((source: string, include: string[], flags: ReadFlags) =>
    runCommand(flags, async (run) => {
      const { testArchive } = await import('../../extract/disk/unzip.js');
      const result = await testArchive(sourceOf(source), {
        ...(await readOptionsOf(flags, run)),
        include,
        onProgress: run.onProgress,
      });
      noteGuessedNames(result.guessedNames, run);
      await run.report(result, `No errors in ${formatEntries(result.entries)}, ${formatBytes(result.bytesOut)}`);
    }),
  );
}
