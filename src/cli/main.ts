#!/usr/bin/env node
import version from 'embedded:version';
import { Command, CommanderError } from 'commander';
import { printable } from '../engine/base/errors.js';
import { workOnCallingThread } from '../platform/threads.js';
import { addCat } from './commands/cat.js';
import { addInstall } from './commands/install.js';
import { addList } from './commands/list.js';
import { addMerge } from './commands/merge.js';
import { addSign } from './commands/sign.js';
import { addTest } from './commands/test.js';
import { addUnzip } from './commands/unzip.js';
import { addZip } from './commands/zip.js';
import { ExitCode } from './run.js';

const program = new Command('zipflume')
  .description('Create ZIP archives on every core, and install packages while they download.')
  .version(version)
  .showHelpAfterError('Add --help to see how to use it.')
  .configureOutput({ outputError: (text, write) => write(text.split('\n').map(printable).join('\n')) })
  .exitOverride();
for (const add of [addZip, addUnzip, addList, addTest, addCat, addMerge, addInstall, addSign]) add(program);

// Only a command that runs to its end changes this, so an event loop that simply drains is no success.
process.exitCode = ExitCode.failure;
workOnCallingThread();
program.parseAsync().catch((error: unknown) => {
  if (!(error instanceof CommanderError)) throw error;
  process.exitCode = error.exitCode === 0 ? ExitCode.success : ExitCode.usage;
});
