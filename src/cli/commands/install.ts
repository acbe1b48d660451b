// The command `install`.

import { type Command, InvalidArgumentError } from 'commander';
import { ZipError } from '../../engine/base/errors.js';
import type { InstallOptions } from '../../install/options.js';
import {
  addExtractFlags,
  addOutputFlags,
  collect,
  noteGuessedNames,
  type ReadFlags,
  readOptionsOf,
  SOURCE_HELP,
} from '../flags.js';
import { expectWhole, isS3, sourceOf } from '../places.js';
import { runCommand } from '../run.js';
import { formatBytes, formatDuration, formatEntries } from '../units.js';
import { tellFallbacks } from './update.js';

/** A second value would replace the first, and so drop a check that was asked for. */
function once(value: string, earlier: string | undefined): string {
  if (earlier !== undefined) throw new InvalidArgumentError('Give this flag only once.');
  return value;
}

export function addInstall(program: Command): void {
  const command = program
    .command('install')
    .description('verify, decrypt and extract a package while it downloads; all or nothing')
    .argument('<source>', SOURCE_HELP)
    .argument('<dir>', 'the folder that the package becomes')
    .option('--integrity <hash>', 'the digest that the package must have: sha256-BASE64, sha256:HEX and the like', once)
    .option('--signature <file|url>', 'a detached signature, by openssl, minisign or "zipflume sign"', once)
    .option('--public-key <file>', 'trust this key, for the signature or else the signed manifest; repeatable', collect)
    .option('--package-name <name>', 'refuse a signed package with another name')
    .option('--min-version <version>', 'refuse a signed package that is older')
    .option('--no-verify', 'allow an install with nothing to verify against')
    .option('--replace', 'replace a folder that is not empty; a signed package fetches only what changed')
    .option('--patches <url>', 'with --replace, use the patches that "zipflume patch" made for this package')
    .option('--sync', 'flush the new version to the disk before the switch')
    .option('--cipher <name>', 'decrypt the whole package: aes-128-cbc to aes-256-gcm, in cbc, ctr or gcm mode')
    .option('--key-file <file>', 'the key of the cipher, as hex or raw bytes')
    .option('--iv <hex>', 'the initialisation vector of the cipher');
  addOutputFlags(addExtractFlags(command)).action((source: string, dir: string, flags: ReadFlags & InstallOptions) =>
    runCommand(flags, async (run) => {
      if (isS3(dir))
        throw new ZipError(
          'INVALID_ARGUMENT',
          'A prefix in a store cannot be switched at once. Use "unzip -d s3://…".',
        );
      expectWhole(source, flags);
      const { install } = await import('../../install/install.js');
      const options = { ...flags, ...(await readOptionsOf(flags, run)), onProgress: run.onProgress };
      const result = await install(await sourceOf(source), dir, options);
      noteGuessedNames(result.guessedNames, run, result);
      if (!flags.json && flags.patches) tellFallbacks(result, run);
      const label = [result.packageName, result.packageVersion].filter(Boolean).join(' ');
      const amount = `${formatEntries(result.entries)}, ${formatBytes(result.bytesOut)}`;
      const saving =
        result.reusedEntries > 0 ? ` (reused ${result.reusedEntries}, fetched ${formatBytes(result.bytesIn)})` : '';
      const time = formatDuration(result.elapsedMs);
      await run.report(result, `Installed ${label && `${label}: `}${amount}, into ${dir} in ${time}${saving}`);
    }),
  );
}
