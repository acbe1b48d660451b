import type { Command } from 'commander';
import { printable, systemCode, type ZipError } from '../../engine/base/errors.js';
import type { ListedEntry } from '../../engine/read/entry.js';
import {
  addOutputFlags,
  addSourceFlags,
  noteGuessedNames,
  type ReadFlags,
  readOptionsOf,
  SOURCE_HELP,
  sourceOf,
} from '../flags.js';
import { type Run, runCommand, toJson } from '../run.js';
import { writeOut } from '../terminal.js';
import { formatBytes, formatEntries } from '../units.js';

const ROWS_PER_WRITE = 1000;

export function addList(program: Command): void {
  const command = program
    .command('list')
    .description('show the entries of an archive')
    .argument('<source>', SOURCE_HELP)
    .argument('[globs...]', 'show only these names');
  addOutputFlags(addSourceFlags(command)).action((source: string, include: string[], flags: ReadFlags) =>
    runCommand(flags, async (run) => {
      const [{ OpenedArchive }, { Selection }] = await Promise.all([
        import('../../open/opened-archive.js'),
        import('../../open/selection.js'),
      ]);
      const selection = await Selection.create({ include });
      const session = new OpenedArchive(sourceOf(source), await readOptionsOf(flags, run));
      const { archive } = await session.open();
      // A stream tells its directory only at its end.
      if (!archive.entries) for await (const _ of archive.readEntries(() => false));
      await session.close();
      const entries = (archive.entries ?? []).filter(({ name }) => selection.has(name));
      selection.checkAllMatched();
      await print(entries, archive.comment, flags, run).catch((error: ZipError) => {
        // A reader such as `head` has seen enough.
        if (systemCode(error.cause) !== 'EPIPE') throw error;
      });
    }),
  );
}

async function print(entries: readonly ListedEntry[], comment: string, { json }: ReadFlags, run: Run): Promise<void> {
  // In pieces, because the rows of a million entries are more than one string can hold.
  if (json) await writeOut(`{"comment":${toJson(comment)},"entries":[`);
  for (let start = 0; start < entries.length; start += ROWS_PER_WRITE) {
    const rows = entries.slice(start, start + ROWS_PER_WRITE);
    await writeOut(json ? (start > 0 ? ',' : '') + rows.map(asJson).join(',') : rows.map(asRow).join(''));
  }
  if (json) await writeOut(']}\n');
  else run.tell(`${formatEntries(entries.length)}, ${formatBytes(entries.reduce((sum, { size }) => sum + size, 0))}`);
  if (comment && !json) run.tell(`Comment: ${comment}`);
  noteGuessedNames(entries.filter(({ nameIsGuess }) => nameIsGuess).length, run);
}

function asJson({
  name,
  type,
  size,
  compressedSize,
  crc32,
  method,
  encryption,
  modified,
  mode,
  comment,
}: ListedEntry): string {
  return toJson({ name, type, size, compressedSize, crc32, method, encryption, modified, mode, comment });
}

function asRow({ name, type, size, method, encryption, modified, mode }: ListedEntry): string {
  const permissions = [...'rwxrwxrwx'].map((letter, index) =>
    mode === undefined ? '?' : mode & (0o400 >> index) ? letter : '-',
  );
  const kind = { file: '-', directory: 'd', symlink: 'l' }[type] + permissions.join('');
  const localTime = new Date(modified.getTime() - modified.getTimezoneOffset() * 60_000)
    .toISOString()
    .slice(0, 16)
    .replace('T', ' ');
  const how = encryption ? `${method}*` : method;
  return `${kind} ${String(size).padStart(12)}  ${how.padEnd(10)} ${localTime}  ${printable(name)}\n`;
}
