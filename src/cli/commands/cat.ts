import type { Command } from 'commander';
import { entryError } from '../../engine/base/errors.js';
import { tidyName } from '../../engine/base/name-parts.js';
import { addDecodeFlags, type ReadFlags, readOptionsOf, SOURCE_HELP, sourceOf } from '../flags.js';
import { runCommand } from '../run.js';
import { writeOut } from '../terminal.js';

export function addCat(program: Command): void {
  const command = program
    .command('cat')
    .description('write the content of one entry to standard output')
    .argument('<source>', SOURCE_HELP)
    .argument('<entry>', 'its exact name');
  addDecodeFlags(command)
    .option('-q, --quiet', 'print nothing but the content and errors')
    .action((source: string, name: string, flags: ReadFlags) =>
      runCommand(flags, async (run) => {
        const { OpenedArchive } = await import('../../open/opened-archive.js');
        const session = new OpenedArchive(sourceOf(source), await readOptionsOf(flags, run));
        const { archive, context } = await session.open();
        let found = false;
        // A stream is read to its end all the same, because only its directory can vouch for the entry.
        for await (const group of archive.readEntries((entry) => tidyName(entry.name) === tidyName(name))) {
          for (const { entry, content } of group) {
            if (entry.type === 'directory')
              throw entryError('ENTRY_NOT_FOUND', name, 'is a folder, which has no content.');
            context.charge(entry.size ?? 0, entry.name);
            if (!found) for await (const piece of content()) await session.lane.guard(writeOut(piece));
            found = true;
          }
        }
        await session.close();
        if (!found)
          throw entryError('ENTRY_NOT_FOUND', name, 'is not in the archive. List the archive to see its names.');
      }),
    );
}
