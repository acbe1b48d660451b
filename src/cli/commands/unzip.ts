// The command `unzip`.

import { type Command, Option } from 'commander';
import type { UnzipOptions } from '../../extract/options.js';
import {
  addDuplicatesFlag,
  addExcludeFlag,
  addExtractFlags,
  addOutputFlags,
  addSalvageFlag,
  addSelectionAction,
  noteGuessedNames,
  readOptionsOf,
  type SelectionFlags,
  SOURCE_HELP,
} from '../flags.js';
import { addInfoZipHints } from '../info-zip.js';
import { expectWhole, isS3, sourceOf } from '../places.js';
import type { Run } from '../run.js';
import { formatBytes, formatDuration, formatEntries } from '../units.js';
import { runList } from './list.js';
import { runTest } from './test.js';

interface UnzipFlags extends SelectionFlags, Pick<UnzipOptions, 'overwrite' | 'keepExisting' | 'strip' | 'links'> {
  destination?: string;
  junkPaths?: boolean;
  list?: boolean;
  test?: boolean;
}

export function addUnzip(program: Command): void {
  const command = program
    .command('unzip')
    .description('extract an archive; nothing appears unless all of it is sound')
    .argument('<source>', SOURCE_HELP)
    .argument('[globs...]', 'extract only these names')
    .option('-d, --destination <dir>', 'extract into this folder (default: the current one)');
  addSalvageFlag(addExcludeFlag(command))
    .option('-o, --overwrite', 'replace existing files')
    .addOption(new Option('-n, --keep-existing', 'keep existing files, and extract the rest').conflicts('overwrite'))
    .option('-j, --junk-paths', 'extract files without their folders')
    .option('-l, --list', 'do as "zipflume list"')
    .addOption(new Option('-t, --test', 'do as "zipflume test"').conflicts('list'));
  addInfoZipHints(addOutputFlags(addDuplicatesFlag(addExtractFlags(command))));
  addSelectionAction(command, (source, include, flags: UnzipFlags, run) =>
    (flags.list ? runList : flags.test ? runTest : runUnzip)(source, include, flags, run),
  );
}

async function runUnzip(source: string, include: string[], flags: UnzipFlags, run: Run): Promise<void> {
  if (include.length === 0) expectWhole(source, flags);
  const { unzip } = await import('../../extract/disk/unzip.js');
  const { destination = '.', overwrite, keepExisting, exclude, strip, links, salvage } = flags;
  const options: UnzipOptions = {
    ...(await readOptionsOf(flags, run)),
    ...{ include, exclude, overwrite, keepExisting, strip, links, salvage, onProgress: run.onProgress },
  };
  if (flags.junkPaths) {
    options.rename = (name) => (name.endsWith('/') ? undefined : name.slice(name.lastIndexOf('/') + 1));
    // As in Info-ZIP, -o and -n also settle which of two files of one name stays.
    options.duplicates ??= overwrite ? 'last' : keepExisting ? 'first' : undefined;
  }
  const extract = isS3(destination) ? (await import('../s3.js')).unzipToPrefix : unzip;
  const result = await extract(await sourceOf(source), destination, options);
  noteGuessedNames(result.guessedNames, run, result);
  const amount = `${formatEntries(result.entries)}, ${formatBytes(result.bytesOut)}`;
  await run.report(result, `Extracted ${amount}, into ${destination} in ${formatDuration(result.elapsedMs)}`);
}
