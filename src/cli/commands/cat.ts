// The command `cat`.

import type { Command } from 'commander';
import { entryError } from '../../engine/base/errors.js';
import type { Entry } from '../../engine/read/entry.js';
import { addDecodeFlags, addDuplicatesFlag, type ReadFlags, readOptionsOf, SOURCE_HELP } from '../flags.js';
import { sourceOf } from '../places.js';
import { type Run, runCommand } from '../run.js';
import { ignoreClosedOutput, writeOut } from '../terminal.js';

export function addCat(program: Command): void {
  const command = program
    .command('cat')
    .description('write the content of one entry to standard output')
    .argument('<source>', SOURCE_HELP)
    .argument('<entry>', 'its exact name');
  addDuplicatesFlag(addDecodeFlags(command))
    .option('-q, --quiet', 'print nothing but the content and errors')
    .action((source: string, name: string, flags: ReadFlags) =>
      runCommand(flags, (run) => runCat(source, name, flags, run).catch(ignoreClosedOutput)),
    );
}

async function runCat(source: string, name: string, flags: ReadFlags, run: Run): Promise<void> {
  const [{ OpenedArchive }, { sameName }] = await Promise.all([
    import('../../open/opened-archive.js'),
    import('../../open/selection.js'),
  ]);
  const opened = new OpenedArchive(await sourceOf(source), await readOptionsOf(flags, run));
  // A stream shows only at its end which entry of a name is the last.
  const archive = flags.duplicates === 'last' ? await opened.openSeeking() : (await opened.open()).archive;
  const { context } = archive;
  // Where both normal forms of a name are in the archive, the one that was typed counts.
  const exact = 'get' in archive ? archive.get(name)?.name : undefined;
  const isWanted = (entry: Entry): boolean => (exact === undefined ? sameName(entry.name, name) : entry.name === exact);
  let found = false;
  // A stream is read to its end all the same, because only its directory can vouch for the entry.
  for await (const group of archive.readEntries(isWanted, { forget: true })) {
    for (const { entry, content } of group) {
      if (entry.type === 'directory') throw entryError('ENTRY_NOT_FOUND', name, 'is a folder, which has no content.');
      context.charge(entry.size ?? 0, entry.name);
      if (!found) for await (const piece of content()) await opened.lane.guard(writeOut(piece));
      found = true;
    }
  }
  await opened.close();
  run.tellWarnings(opened.lane.warnings.list());
  if (!found) throw entryError('ENTRY_NOT_FOUND', name, 'is not in the archive. List the archive to see its names.');
}
