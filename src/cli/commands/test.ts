// The command `test`.

import type { Command } from 'commander';
import {
  addDecodeFlags,
  addDuplicatesFlag,
  addExcludeFlag,
  addOutputFlags,
  addSalvageFlag,
  addSelectionAction,
  noteGuessedNames,
  readOptionsOf,
  type SelectionFlags,
  SOURCE_HELP,
} from '../flags.js';
import { expectWhole, sourceOf } from '../places.js';
import type { Run } from '../run.js';
import { formatBytes, formatEntries } from '../units.js';

export function addTest(program: Command): void {
  const command = program
    .command('test')
    .description('decode and check every entry, and write nothing')
    .argument('<source>', SOURCE_HELP)
    .argument('[globs...]', 'check only these names');
  addOutputFlags(addDuplicatesFlag(addDecodeFlags(addSalvageFlag(addExcludeFlag(command)))));
  addSelectionAction(command, runTest);
}

export async function runTest(source: string, include: string[], flags: SelectionFlags, run: Run): Promise<void> {
  if (include.length === 0) expectWhole(source, flags);
  const { testArchive } = await import('../../extract/disk/unzip.js');
  const { exclude, salvage } = flags;
  const options = { ...(await readOptionsOf(flags, run)), include, exclude, salvage, onProgress: run.onProgress };
  const result = await testArchive(await sourceOf(source), options);
  noteGuessedNames(result.guessedNames, run, result);
  const verdict = result.lost.length > 0 ? 'Could salvage' : 'No errors in';
  await run.report(result, `${verdict} ${formatEntries(result.entries)}, ${formatBytes(result.bytesOut)}`);
}
