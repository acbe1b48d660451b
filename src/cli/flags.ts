// Flags that several commands share, and how they become options.
import { type Command, InvalidArgumentError, Option } from 'commander';
import type { WriterOptions } from '../create/options.js';
import type { ZipResult } from '../create/zip-session.js';
import type { EncodingFindings } from '../engine/read/name-encoding.js';
import type { ReadOptions } from '../open/archive-source.js';
import { warnOfExcludeList } from './info-zip.js';
import { passwordForReading } from './password.js';
import { type OutputFlags, type Run, runCommand } from './run.js';
import { formatBytes, formatDuration, formatEntries, parseCount, parseSize } from './units.js';

export const SOURCE_HELP = 'a path, an http(s) URL, or - for standard input';

export function collect(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}

function collectHeader(text: string, earlier: [string, string][] = []): [string, string][] {
  const colon = text.indexOf(':');
  if (colon < 1) throw new InvalidArgumentError('Expected "Name: value".');
  return [...earlier, [text.slice(0, colon), text.slice(colon + 1)]];
}

export function addOutputFlags(command: Command): Command {
  return command.option('--json', 'print the result as JSON').option('-q, --quiet', 'print nothing but errors');
}

export function addExcludeFlag(command: Command): Command {
  return command.option('-x, --exclude <glob>', 'leave out matching names; repeatable', collect);
}

export function addThreadsFlag(command: Command): Command {
  return command.option('--threads <n>', 'use at most this many threads (default: all CPUs)', parseCount);
}

export interface ReadFlags
  extends OutputFlags,
    Pick<
      ReadOptions,
      | 'encoding'
      | 'strict'
      | 'duplicates'
      | 'threads'
      | 'maxSize'
      | 'maxEntries'
      | 'maxDepth'
      | 'maxDirectorySize'
      | 'retries'
    > {
  passwordFile?: string;
  header?: [string, string][];
  /** In seconds. */
  idleTimeout?: number;
}

export interface SelectionFlags extends ReadFlags {
  exclude?: string[];
  salvage?: boolean;
}

/** For a command whose operands are a source and the globs that choose its entries. */
export function addSelectionAction<Flags extends SelectionFlags>(
  command: Command,
  work: (source: string, include: string[], flags: Flags, run: Run) => Promise<void>,
): void {
  command.action((source: string, include: string[], flags: Flags) =>
    runCommand(flags, (run) => {
      warnOfExcludeList(command, 1, 'a name to choose', run);
      return work(source, include, flags, run);
    }),
  );
}

export function addSalvageFlag(command: Command): Command {
  return command.option('--salvage', 'take what is sound from a damaged archive; exit with 3 if anything is lost');
}

/** For any command that reads a directory. */
export function addSourceFlags(command: Command): Command {
  return command
    .option('--encoding <name>', 'the encoding of legacy names, such as gbk or cp866, or auto (default: cp437)')
    .option('--strict', 'refuse an untidy archive, in place of warning')
    .option('--max-entries <n>', 'refuse more entries than this (default: 4000000)', parseCount)
    .option('--max-directory-size <size>', 'refuse a larger central directory (default: 1g)', parseSize)
    .option('-H, --header <header>', 'send "Name: value" with requests; repeatable', collectHeader)
    .option('--retries <n>', 'try a failed request again this often (default: 4)', parseCount)
    .option('--idle-timeout <seconds>', 'give up on a silent connection after this long (default: 30)', parseCount);
}

/** For all of those but `install`, where a package may have only one meaning. */
export function addDuplicatesFlag(command: Command): Command {
  return command.addOption(
    new Option('--duplicates <rule>', 'which of two entries of one name counts (default: refuse)').choices([
      'refuse',
      'first',
      'last',
    ]),
  );
}

/** For a command that also decodes content. */
export function addDecodeFlags(command: Command): Command {
  return addThreadsFlag(addSourceFlags(command))
    .option('--password-file <file>', 'read the password from the first line of this file')
    .option('--max-size <size>', 'refuse more content than this in all (default: 1t)', parseSize);
}

/** For a command that also writes files. */
export function addExtractFlags(command: Command): Command {
  return addDecodeFlags(command)
    .option('--max-depth <n>', 'refuse names with more levels (default: 256)', parseCount)
    .option('--strip <n>', 'drop this many leading folders from each name', parseCount)
    .addOption(
      new Option('--links <rule>', 'which symbolic links to make (default: inside)').choices(['inside', 'any', 'skip']),
    );
}

export async function readOptionsOf(flags: ReadFlags, run: Run): Promise<ReadOptions> {
  const { encoding, threads, maxSize, maxEntries, maxDepth, maxDirectorySize, retries, header, idleTimeout } = flags;
  return {
    ...{ encoding, threads, maxSize, maxEntries, maxDepth, maxDirectorySize, retries },
    strict: flags.strict,
    duplicates: flags.duplicates,
    headers: header,
    idleTimeout: idleTimeout === undefined ? undefined : idleTimeout * 1000,
    password: await passwordForReading(flags.passwordFile, run),
    signal: run.signal,
  };
}

export function noteGuessedNames(count: number, run: Run, { encoding, likelyEncoding }: EncodingFindings): void {
  // An unsure choice has a warning of its own.
  if (encoding?.sure) run.tell(`Note: names were read as ${encoding.name}.`);
  if (count === 0) return;
  const names = count === 1 ? '1 name states' : `${count} names state`;
  const likely = likelyEncoding?.name === 'cp437' ? undefined : likelyEncoding;
  const advice = likely
    ? `It ${likely.sure ? 'is likely to' : 'may'} be ${likely.name}. If names look wrong, use --encoding ${likely.name}.`
    : 'If names look wrong, use --encoding, such as auto, gbk, shift_jis or cp866.';
  run.tell(`Note: ${names} no encoding. ${advice}`);
}

export interface ArchiveFlags
  extends OutputFlags,
    Pick<WriterOptions, 'exclude' | 'force' | 'comment' | 'align' | 'zip64' | 'split' | 'preamble'> {
  include?: string[];
  partSize?: number;
}

/** For a command that writes an archive. */
export function addArchiveFlags(command: Command): Command {
  return addExcludeFlag(command)
    .option('-i, --include <glob>', 'add only matching names; repeatable', collect)
    .option('--force', 'replace an existing archive')
    .option('--comment <text>', 'the comment of the archive')
    .option('--align <n>', 'start the data of files at a multiple of this power of two', parseCount)
    .addOption(
      new Option('--zip64 <mode>', 'when to use Zip64 (default: as-needed)').choices([
        'as-needed',
        'never',
        'always',
        'always-compatible',
      ]),
    )
    .option('--split <size>', 'cut the archive into parts of this size, from 64k to 4g', parseSize)
    .option('--part-size <size>', 'upload to s3:// in parts of this size, from 5m to 2000m', parseSize)
    .option('--preamble <file>', 'put the bytes of this file before the archive');
}

export function reportArchive(archive: string, result: ZipResult, run: Run): Promise<void> {
  for (const { path, reason } of result.skipped) run.tell(`Skipped ${path} (${reason})`);
  noteGuessedNames(0, run, result);
  const sizes = `${formatBytes(result.bytesIn)} into ${formatBytes(result.bytesOut)}`;
  const where = archive === '-' ? 'standard output' : archive;
  if (result.unchanged) return run.report(result, `${where} is up to date: ${formatEntries(result.entries)}`);
  return run.report(
    result,
    `Wrote ${where}: ${formatEntries(result.entries)}, ${sizes}, in ${formatDuration(result.elapsedMs)}`,
  );
}
