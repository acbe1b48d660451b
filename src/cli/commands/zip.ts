import { type Command, Option } from 'commander';
import type { ZipOptions } from '../../create/options.js';
import {
  type ArchiveFlags,
  addArchiveFlags,
  addOutputFlags,
  addThreadsFlag,
  collect,
  destinationOf,
  reportArchive,
} from '../flags.js';
import { askNewPassword, readPasswordFile } from '../password.js';
import { runCommand } from '../run.js';
import { parseCount } from '../units.js';

type ZipFlags = ArchiveFlags & ZipOptions & { passwordFile?: string; encrypt?: boolean };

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
    .option('--update', 'bring an existing archive up to date, compressing only what changed');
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
    .option('--sign-key <pem>', 'start with a manifest signed by this private key, for "install"')
    .option('--first <glob>', 'put matching names first; repeatable, in priority order', collect)
    .option('--package-name <name>', 'the name to sign')
    .option('--package-version <version>', 'the version to sign, such as 1.4.0');
  addOutputFlags(command).action((archive: string, inputs: string[], flags: ZipFlags) =>
    runCommand(flags, async (run) => {
      const { zip } = await import('../../create/zip.js');
      const destination = destinationOf(archive, run);
      const { passwordFile, encrypt, ...options } = flags;
      let password = passwordFile === undefined ? undefined : await readPasswordFile(passwordFile);
      if (encrypt) password = await askNewPassword(run);
      const result = await zip(inputs, destination, {
        ...options,
        password,
        signal: run.signal,
        onProgress: run.onProgress,
      });
      await reportArchive(archive, result, run);
    }),
  );
}
