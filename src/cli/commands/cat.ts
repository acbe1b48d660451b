// The command `cat`.

import type { Command } from 'commander';
import { entryError } from '../../engine/base/errors.js';
import type { Entry } from '../../engine/read/entry.js';
import type { EntryRange } from '../../engine/read/entry-types.js';
import type { Row } from '../../engine/read/row.js';
import { addDecodeFlags, addDuplicatesFlag, type ReadFlags, readOptionsOf, SOURCE_HELP } from '../flags.js';
import { sourceOf } from '../places.js';
import { type Run, runCommand } from '../run.js';
import { ignoreClosedOutput, writeOut } from '../terminal.js';
import { parseSize } from '../units.js';

interface CatFlags extends ReadFlags, EntryRange {}

export function addCat(program: Command): void {
  const command = program
    .command('cat')
    .description('write the content of one entry to standard output')
    .argument('<source>', SOURCE_HELP)
    .argument('<entry>', 'its exact name')
    .option('--start <n>', 'begin at this byte, such as 4096 or 10m; -1m counts from the end', parsePosition)
    .option('--end <n>', 'stop before this byte; no checksum covers a part', parsePosition);
  addDuplicatesFlag(addDecodeFlags(command))
    .option('-q, --quiet', 'print nothing but the content and errors')
    .action((source: string, name: string, flags: CatFlags) =>
      runCommand(flags, (run) => runCat(source, name, flags, run).catch(ignoreClosedOutput)),
    );
}

function parsePosition(text: string): number {
  return text.startsWith('-') ? 0 - parseSize(text.slice(1)) : parseSize(text);
}

async function runCat(source: string, name: string, flags: CatFlags, run: Run): Promise<void> {
  const [{ OpenedArchive }, { sameName }, { contentOfPart }, { cutPart, partOf }, { entryOf }, { contentOf }] =
    await Promise.all([
      import('../../open/opened-archive.js'),
      import('../../open/selection.js'),
      import('../../engine/read/entry.js'),
      import('../../engine/read/entry-part.js'),
      import('../../engine/read/row.js'),
      import('../../engine/read/readable-entry.js'),
    ]);
  const { start = 0, end = Infinity } = flags;
  const opened = new OpenedArchive(await sourceOf(source), await readOptionsOf(flags, run));
  // A stream may show only at its end which entry of a name is the last, and how long an entry is.
  const needsDirectory = flags.duplicates === 'last' || start < 0 || end < 0;
  const archive = needsDirectory ? await opened.openSeeking() : (await opened.open()).archive;
  // Where both normal forms of a name are in the archive, the one that was typed counts.
  const listed = 'get' in archive ? archive.get(name) : undefined;
  const isWanted = (row: Row): boolean => (listed ? row.name === listed.name : sameName(row.name, name));
  let found = false;
  const print = async (entry: Entry, content: () => AsyncIterable<Uint8Array>): Promise<void> => {
    if (entry.type === 'directory') throw entryError('ENTRY_NOT_FOUND', name, 'is a folder, which has no content.');
    archive.context.charge(entry.size ?? 0, entry.name);
    if (!found) for await (const piece of content()) await opened.lane.guard(writeOut(piece));
    found = true;
  };
  const part = listed && partOf(listed, flags);
  if (listed && part) await print(listed, () => contentOfPart(listed, part));
  else {
    // A stream is read to its end all the same, because only its directory can vouch for the entry.
    for await (const group of archive.readEntries(isWanted)) {
      for (const readable of group) {
        const entry = entryOf(readable.row);
        await print(entry, () => cutPart(entry, contentOf(readable), { start, end }));
      }
    }
  }
  await opened.close();
  run.tellWarnings(opened.lane.warnings.list());
  if (!found) throw entryError('ENTRY_NOT_FOUND', name, 'is not in the archive. List the archive to see its names.');
}
