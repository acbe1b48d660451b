// The commands that work on an updater's folder: `update`, `apply`, `current`, `rollback` and `verify`.

import { type Command, Option } from 'commander';
import { printable } from '../../engine/base/errors.js';
import type { ContentOrigins } from '../../install/options.js';
import type { Call } from '../../update/call.js';
import type { ApplyResult, UpdateCheck, UpdaterOptions, UpdateTransfer } from '../../update/options.js';
import { addExtractFlags, addOutputFlags, collect, type ReadFlags, readOptionsOf } from '../flags.js';
import { ExitCode, type OutputFlags, type Run, runCommand } from '../run.js';
import { writeOut } from '../terminal.js';
import { formatBytes, formatDuration } from '../units.js';

type Steps = typeof import('../../update/steps.js');
type UpdateFlags = ReadFlags & UpdaterOptions & { check?: boolean; stage?: boolean };

const FOLDER_HELP = 'the folder that "zipflume update" keeps';
const KEY_FLAG = ['--public-key <file>', "trust this key for the package's signed manifest; repeatable"] as const;
/** A signed package has UTF-8 names, and keeps them. */
const UNUSED_FLAGS = ['--strip', '--encoding'];

export function addUpdate(program: Command): void {
  const update = program
    .command('update')
    .description('bring DIR/current to the latest version of a signed package, and keep the previous one')
    .argument('<url>', 'the http(s) URL of the package')
    .argument('<dir>', 'a new or empty folder, or one that this command has filled')
    .requiredOption(...KEY_FLAG, collect)
    .addOption(new Option('--check', 'only say whether there is a later version').conflicts(['stage', 'repair']))
    .option('--stage', 'download it, and leave the switch to "zipflume apply"')
    .option('--repair', 'if nothing is new, fetch the installed files that differ from the manifest')
    .option('--patches <url>', "where the patches are (default: the package's URL plus .patches)")
    .option('--no-patches', 'use no patches')
    .option('--package-name <name>', 'refuse a package with another name, even the first')
    .option('--min-version <version>', 'refuse a package that is older, even the first')
    .option('--no-sync', 'do not flush the new version to the disk');
  addOutputFlags(addExtractFlags(update)).action((url: string, dir: string, flags: UpdateFlags) =>
    runCommand(flags, (run) => runUpdate(url, dir, flags, run)),
  );
  for (const flag of update.options) {
    if (UNUSED_FLAGS.includes(flag.long ?? '')) flag.hideHelp();
    if (flag.long === '--retries')
      flag.description = 'try a failed request again this often (default: 11, for over a minute)';
  }

  addLocal(
    program,
    'apply',
    'switch to the version that "zipflume update --stage" has downloaded',
    async (steps, call, run) => {
      const result = await steps.apply(call);
      await run.report(
        result,
        result.updated ? switched(result) : `Nothing is staged. ${stays(result.packageVersion)}`,
      );
    },
  );
  addLocal(program, 'current', "print the current version of an updater's folder", async (steps, call, run, flags) => {
    const result = await steps.current(call);
    if (!result) throw steps.noVersion(call.root);
    await (flags.json ? run.report(result, '') : writeOut(`${result.packageVersion}\n`));
  });
  addLocal(
    program,
    'rollback',
    'return to the previous version, and skip the one that is left',
    async (steps, call, run) => {
      const result = await steps.rollback(call);
      await run.report(result, `Returned to ${result.packageVersion}. Updates will skip ${result.skippedVersion}`);
    },
  );
  addLocal(
    program,
    'verify',
    'name each installed file that differs from the signed manifest',
    async (steps, call, run, flags) => {
      const result = await steps.verify(call);
      const { intact, packageVersion, differences } = result;
      run.hideProgress();
      if (!flags.json)
        await writeOut(differences.map(({ name, problem }) => `${problem} ${printable(name)}\n`).join(''));
      const verdict = intact ? 'is intact' : 'differs from its manifest. To mend it, use "zipflume update --repair"';
      await run.report(result, `Version ${packageVersion} ${verdict}`);
      if (!intact) process.exit(ExitCode.failure);
    },
  ).requiredOption(...KEY_FLAG, collect);
}

/** A command that needs no network. */
function addLocal(
  program: Command,
  name: string,
  description: string,
  work: (steps: Steps, call: Call, run: Run, flags: OutputFlags) => Promise<void>,
): Command {
  const command = program.command(name).description(description).argument('<dir>', FOLDER_HELP);
  return addOutputFlags(command).action((dir: string, flags: OutputFlags & Partial<UpdaterOptions>) =>
    runCommand(flags, async (run) => {
      const { folderPath, inFolder } = await import('../../update/call.js');
      const steps = await import('../../update/steps.js');
      const options = { publicKey: flags.publicKey, signal: run.signal, onProgress: run.onProgress };
      await inFolder(folderPath(dir), options, (call) => work(steps, call, run, flags));
    }),
  );
}

async function runUpdate(url: string, dir: string, { check, stage, ...flags }: UpdateFlags, run: Run): Promise<void> {
  const { Updater } = await import('../../update/updater.js');
  const updater = new Updater(url, dir, { ...flags, ...(await readOptionsOf(flags, run)), onProgress: run.onProgress });
  if (check) {
    const result = await updater.check();
    return run.report(result, checked(result));
  }
  const result = await (stage ? updater.stage() : updater.update());
  const done =
    'staged' in result ? result.staged && `Staged ${result.packageVersion}` : result.updated && switched(result);
  if (done && !flags.json) tellFallbacks(result, run);
  return run.report(result, done ? `${done}${cost(result)}` : `Nothing is new. ${stays(result.packageVersion)}`);
}

/** One line for each reason. `--json` has every entry. */
export function tellFallbacks({ fallbacks }: ContentOrigins, run: Run): void {
  for (const message of new Map(fallbacks.map(({ reason, message }) => [reason, message])).values())
    run.tell(`Note: more had to be fetched. ${message}`);
}

function checked({ available, packageVersion, installedVersion }: UpdateCheck): string {
  if (!available) return `Nothing is new. ${stays(installedVersion)}`;
  return `Version ${packageVersion} is available${installedVersion ? `, and ${installedVersion} is installed` : ''}`;
}

function stays(version: string | undefined): string {
  return `The current version is ${version}`;
}

function switched({ packageName, packageVersion }: ApplyResult): string {
  return `Switched to ${[packageName, packageVersion].filter(Boolean).join(' ')}`;
}

function cost({ bytesIn, bytesReused, bytesPatched, bytesFetched, repaired, elapsedMs }: UpdateTransfer): string {
  const [moved, reused, patched, fetched] = [bytesIn, bytesReused, bytesPatched, bytesFetched].map(formatBytes);
  const mended = repaired.length > 0 ? `, with ${repaired.length} repaired,` : '';
  return `${mended} in ${formatDuration(elapsedMs)}: downloaded ${moved} (content: ${reused} reused, ${patched} patched, ${fetched} fetched)`;
}
