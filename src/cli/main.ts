// The start of the command.
import { CommanderError } from 'commander';
import { workOnCallingThread } from '../platform/threads.js';
import { needsRestart, restart } from './address-limit.js';
import { createProgram } from './program.js';
import { ExitCode } from './run.js';

// Only a command that runs to its end changes this, so an event loop that simply drains is no success.
process.exitCode = ExitCode.failure;

if (needsRestart()) void restart();
else {
  workOnCallingThread();
  createProgram(process.argv[2])
    .parseAsync()
    .catch((error: unknown) => {
      if (!(error instanceof CommanderError)) throw error;
      process.exitCode = error.exitCode === 0 ? ExitCode.success : ExitCode.usage;
    });
}
