// The command `zip`.

import { type Command, Option } from 'commander';
import type { ZipOptions } from '../../create/options.js';
import { ZipError } from '../../engine/base/errors.js';
import {
  type ArchiveFlags,
  addArchiveFlags,
  addDuplicatesFlag,
  addOutputFlags,
  addThreadsFlag,
  collect,
  reportArchive,
} from '../flags.js';
import { addInfoZipHints, addLevelShorthands, operandsAfter, warnOfExcludeList } from '../info-zip.js';
import { askNewPassword, readPasswordFile } from '../password.js';
import { destinationOf, inputOf, isS3, sourceOf } from '../places.js';
import { type Run, runCommand } from '../run.js';
import type { QueueFlags } from '../s3.js';
import { parseCount, parseSize } from '../units.js';
import { addQueueFlags } from './worker.js';

interface ZipFlags extends ArchiveFlags, Omit<ZipOptions, keyof ArchiveFlags>, Partial<QueueFlags> {
  base?: string;
  passwordFile?: string;
  encrypt?: boolean;
  namesFromStdin?: boolean;
  recursePaths?: boolean;
  junkPaths?: boolean;
}

export function addZip(program: Command): void {
  const command = program
    .command('zip')
    .description('create an archive from files and folders')
    .argument('<archive>', 'the file to write, or - for standard output')
    .argument('<inputs...>', 'files and folders; . adds the contents of a folder')
    .option('-C, --cwd <dir>', 'take inputs and their names relative to this folder')
    .option('-l, --level <0-9>', '1 is fastest and 9 smallest (default: 6)', parseCount)
    .addOption(
      new Option('--method <method>', 'auto stores what would not shrink (default: auto)').choices([
        'auto',
        'deflate',
        'store',
      ]),
    )
    .option('--reproducible', 'give the same bytes on every run; honours SOURCE_DATE_EPOCH')
    .option('--follow-links', 'add what links point to, in place of the links')
    .option('--skip-unreadable', 'leave out and report what cannot be opened')
    .option('--gitignore', 'leave out .git, and what .gitignore files list')
    .option(
      '-@, --names-from-stdin',
      'also take inputs from standard input, one on each line; a listed folder is not walked',
    )
    .option('-r, --recurse-paths', 'walk the folders that -@ lists; other folders are always walked')
    .option('-j, --junk-paths', 'store files without their folders')
    .option('--prefetch <n>', 'open this many objects of a store ahead of their turn', parseCount)
    .option('--base <source>', 'start from this archive: inputs replace or follow its entries, and -x removes')
    .option('--max-size <size>', 'refuse a base with more content (default: 1t for a download)', parseSize)
    .option('-u, --update', 'bring an existing archive up to date, compressing only what changed');
  addArchiveFlags(addThreadsFlag(command))
    .option('--encoding <name>', 'write names in this encoding (default: utf-8)')
    .addOption(
      new Option('--unicode-extra <when>', 'add Unicode name fields (default: never)').choices([
        'never',
        'always',
        'not-encodable',
      ]),
    )
    .option('--utf8-fallback', 'write a name in UTF-8 if it does not fit the encoding')
    .option('--no-utf8-flag', 'do not mark names as UTF-8')
    .option('--no-extras', 'leave out optional extra fields, such as exact times')
    .option('--normalize-modes', 'give files the mode 644 or 755')
    .addOption(new Option('--time-zone <zone>', 'the zone of DOS times (default: local)').choices(['local', 'utc']))
    .option('--password-file <file>', 'encrypt with AES-256, by the first line of this file')
    .addOption(new Option('--encrypt', 'encrypt with AES-256, and ask for the password').conflicts('passwordFile'))
    .addOption(
      new Option('--encryption <cipher>', 'zipcrypto is weak, for tools that cannot open AES (default: aes)').choices([
        'aes',
        'zipcrypto',
      ]),
    )
    .option('--sozip', 'index large entries, so that any part can be read at once')
    .option('--sign-key <pem>', 'start with a manifest signed by this private key, for "install"')
    .option('--first <glob>', 'put matching names first; repeatable, in priority order', collect)
    .option('--package-name <name>', 'the name to sign')
    .option('--package-version <version>', 'the version to sign, such as 1.4.0');
  addInfoZipFlags(addOutputFlags(addQueueFlags(addDuplicatesFlag(command))));
  command.action((archive: string, operands: string[], flags: ZipFlags) =>
    runCommand(flags, (run) => runZip(archive, operands, flags, command, run)),
  );
}

function addInfoZipFlags(command: Command): void {
  addLevelShorthands(command);
  for (const flag of ['names-from-stdin', 'base'])
    command.on(`option:${flag}`, () => command.registeredArguments[1]?.argOptional());
  addInfoZipHints(command);
}

async function runZip(archive: string, operands: string[], flags: ZipFlags, command: Command, run: Run): Promise<void> {
  const { passwordFile, encrypt, namesFromStdin, recursePaths, junkPaths, redis, ...given } = flags;
  if (redis === undefined && (flags.queue ?? flags.jobSize ?? flags.workerTimeout) !== undefined) {
    throw new ZipError('INVALID_ARGUMENT', '--queue, --job-size and --worker-timeout need --redis.');
  }
  const needed = namesFromStdin ? 1 : 2;
  warnOfExcludeList(command, needed, 'an input', run);
  // As in Info-ZIP, -i after the inputs takes a list.
  const globs = operandsAfter('-i', command, needed);
  const named = operands.filter((_, index) => !globs.has(index + 1));
  const listed = namesFromStdin
    ? await (await import('../name-list.js')).readNameList(recursePaths === true, run.signal)
    : [];
  const destination = redis === undefined ? await destinationOf(archive, run, flags.partSize) : archive;
  let password = passwordFile === undefined ? undefined : await readPasswordFile(passwordFile, run);
  if (encrypt) password = await askNewPassword(run);
  const options = {
    ...given,
    include: given.include && [...given.include, ...globs.values()],
    base: given.base === undefined ? undefined : await sourceOf(given.base),
    flatten: junkPaths,
    password,
    signal: run.signal,
    onProgress: run.onProgress,
  };
  if (redis !== undefined) {
    const { zipWithWorkers } = await import('../s3.js');
    return reportArchive(
      archive,
      await zipWithWorkers([...named, ...listed], archive, { ...options, redis }, run),
      run,
    );
  }
  const inputs = await Promise.all(named.map(inputOf));
  for (const path of listed) inputs.push(isS3(path) ? await inputOf(path) : { path, recursive: recursePaths === true });
  const { zip } = await import('../../create/zip.js');
  await reportArchive(archive, await zip(inputs, destination, options), run);
}
