// The commands `delete` and `rename`, which change the names in an archive in place.

import type { Command } from 'commander';
import type { MergePlan, NewNames } from '../../edit/merge.js';
import { quote, ZipError } from '../../engine/base/errors.js';
import { isHttpUrl } from '../../platform/paths.js';
import { addDuplicatesFlag, addOutputFlags, noteGuessedNames, type ReadFlags } from '../flags.js';
import { isS3 } from '../places.js';
import { type Run, runCommand } from '../run.js';
import { formatEntries } from '../units.js';

/** A screenful. `--json` has the rest. */
const MOST_NAMES_SHOWN = 20;

export function addEdits(program: Command): void {
  const add = (name: string, description: string): Command =>
    addOutputFlags(
      addDuplicatesFlag(
        program
          .command(name)
          .description(description)
          .argument('<archive>', 'the file to change')
          .option('--encoding <name>', 'the encoding of legacy names, or auto; they are then written as UTF-8'),
      ),
    );
  add('delete', 'remove entries from an archive, by their exact names')
    .argument('<names...>', 'whole names, not globs; a folder goes with all that it holds')
    .action((archive: string, names: string[], flags: ReadFlags) =>
      runCommand(flags, (run) => runDelete(archive, names, flags, run)),
    );
  add('rename', 'give an entry or a folder of an archive another name')
    .argument('<old>', 'a whole name, not a glob')
    .argument('<new>', 'the whole new name, which must be free')
    .action((archive: string, oldName: string, newName: string, flags: ReadFlags) =>
      runCommand(flags, (run) => runRename(archive, oldName, newName, flags, run)),
    );
}

async function runDelete(archive: string, names: string[], flags: ReadFlags, run: Run): Promise<void> {
  const { withoutNames } = await import('../../edit/exact-names.js');
  const { result, changes } = await change(archive, (entries) => withoutNames(entries, names), flags, run);
  const deleted = changes.map(({ from }) => from);
  tellSome(
    deleted.map((name) => `Deleted ${quote(name)}`),
    run,
  );
  await run.report(
    { ...result, deleted },
    `Wrote ${archive}: ${deleted.length} deleted, ${formatEntries(result.entries)} left`,
  );
}

async function runRename(archive: string, oldName: string, newName: string, flags: ReadFlags, run: Run): Promise<void> {
  const { withNewName } = await import('../../edit/exact-names.js');
  const { result, changes } = await change(archive, (entries) => withNewName(entries, oldName, newName), flags, run);
  tellSome(
    changes.map(({ from, to = '' }) => `Renamed ${quote(from)} to ${quote(to)}`),
    run,
  );
  await run.report({ ...result, renamed: changes }, `Wrote ${archive}: ${formatEntries(changes.length)} renamed`);
}

async function change(archive: string, choose: NonNullable<MergePlan['newNames']>, flags: ReadFlags, run: Run) {
  if (archive === '-' || isS3(archive) || isHttpUrl(archive))
    throw new ZipError('INVALID_ARGUMENT', 'Only an archive in a file is changed in place. For others, use merge.');
  const { changeNames } = await import('../../create/merge.js');
  let chosen: NewNames = new Map();
  const options = {
    encoding: flags.encoding,
    duplicates: flags.duplicates,
    signal: run.signal,
    onProgress: run.onProgress,
  };
  const result = await changeNames(archive, (entries) => (chosen = choose(entries)), options);
  noteGuessedNames(0, run, result);
  const changes = [...chosen].map(([{ name, type }, to]) => ({
    from: name,
    to: to && (type === 'directory' ? `${to}/` : to),
  }));
  return { result, changes };
}

function tellSome(lines: string[], run: Run): void {
  for (const line of lines.slice(0, MOST_NAMES_SHOWN)) run.tell(line);
  if (lines.length > MOST_NAMES_SHOWN)
    run.tell(`… and ${lines.length - MOST_NAMES_SHOWN} more. --json lists them all.`);
}
