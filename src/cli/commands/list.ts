// The command `list`.

import type { Command } from 'commander';
import { printable } from '../../engine/base/errors.js';
import { DEFAULT_MODE } from '../../engine/format/attributes.js';
import type { ListedEntry } from '../../engine/read/entry.js';
import { suggestSalvage } from '../../open/losses.js';
import type { OpenedArchive } from '../../open/opened-archive.js';
import {
  addDuplicatesFlag,
  addExcludeFlag,
  addOutputFlags,
  addSalvageFlag,
  addSelectionAction,
  addSourceFlags,
  noteGuessedNames,
  type ReadFlags,
  readOptionsOf,
  type SelectionFlags,
  SOURCE_HELP,
} from '../flags.js';
import { sourceOf } from '../places.js';
import { type Run, toJson } from '../run.js';
import { ignoreClosedOutput, writeOut } from '../terminal.js';
import { formatBytes, formatEntries } from '../units.js';

const ROWS_PER_WRITE = 1000;

export function addList(program: Command): void {
  const command = program
    .command('list')
    .description('show the entries of an archive')
    .argument('<source>', SOURCE_HELP)
    .argument('[globs...]', 'show only these names');
  addOutputFlags(addDuplicatesFlag(addSourceFlags(addSalvageFlag(addExcludeFlag(command)))));
  addSelectionAction(command, runList);
}

export async function runList(source: string, include: string[], flags: SelectionFlags, run: Run): Promise<void> {
  const [{ OpenedArchive }, { Selection }] = await Promise.all([
    import('../../open/opened-archive.js'),
    import('../../open/selection.js'),
  ]);
  const selection = await Selection.create({ include, exclude: flags.exclude });
  const opened = new OpenedArchive(await sourceOf(source), {
    ...(await readOptionsOf(flags, run)),
    salvage: flags.salvage,
  });
  const readDirectory = async () => {
    const { archive } = await opened.open();
    // A stream tells its directory only at its end.
    if (archive.count === undefined) for await (const _ of archive.readEntries(() => false));
    return archive;
  };
  const archive = await opened.attempt(readDirectory).catch((error) => Promise.reject(suggestSalvage(error, flags)));
  opened.narrowLost(selection);
  // A glob that matches nothing is refused before anything is printed.
  if (include.length > 0) for (const { name } of archive.listed()) selection.has(name);
  selection.checkAllMatched();
  const chosen = function* (): Generator<ListedEntry> {
    for (const entry of archive.listed()) if (selection.has(entry.name)) yield entry;
  };
  await print(chosen(), archive.comment, opened, flags, run).catch(ignoreClosedOutput);
  await opened.close();
}

async function print(
  entries: Iterable<ListedEntry>,
  comment: string,
  opened: OpenedArchive,
  { json }: ReadFlags,
  run: Run,
): Promise<void> {
  let text = json ? `{"comment":${toJson(comment)},"entries":[` : '';
  let [count, bytes, guessed] = [0, 0, 0];
  for (const entry of entries) {
    text += json ? (count > 0 ? ',' : '') + asJson(entry) : asRow(entry);
    bytes += entry.size;
    guessed += Number(entry.nameIsGuess);
    // In pieces, because the rows of a million entries are more than one string can hold.
    if (++count % ROWS_PER_WRITE > 0) continue;
    await writeOut(text);
    text = '';
  }
  const warnings = opened.lane.warnings.list();
  const findings = await opened.findings(guessed);
  const rest = toJson({ warnings: run.warningsForJson(warnings), ...findings }).slice(1);
  await writeOut(json ? `${text}],${rest}\n` : text);
  run.tellLost(findings.lost);
  if (!json) {
    run.tellWarnings(warnings);
    run.tell(`${formatEntries(count)}, ${formatBytes(bytes)}`);
    if (comment) run.tell(`Comment: ${comment}`);
  }
  noteGuessedNames(guessed, run, findings);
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
  // Without a mode of its own, an entry shows the one that extraction gives it.
  const shown = mode || DEFAULT_MODE[type];
  const permissions = [...'rwxrwxrwx'].map((letter, index) => (shown & (0o400 >> index) ? letter : '-'));
  const kind = { file: '-', directory: 'd', symlink: 'l' }[type] + permissions.join('');
  const localTime = new Date(modified.getTime() - modified.getTimezoneOffset() * 60_000)
    .toISOString()
    .slice(0, 16)
    .replace('T', ' ');
  const how = encryption ? `${method}*` : method;
  return `${kind} ${String(size).padStart(12)}  ${how.padEnd(10)} ${localTime}  ${printable(name)}\n`;
}
