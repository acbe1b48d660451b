// The command's definition: its subcommands, each with its flags. The flag reference is generated from it.

import version from 'embedded:version';
import { Command } from 'commander';
import { printable } from '../engine/base/errors.js';
import { addCat } from './commands/cat.js';
import { addEdits } from './commands/edit.js';
import { addInstall } from './commands/install.js';
import { addList } from './commands/list.js';
import { addMerge } from './commands/merge.js';
import { addPatch } from './commands/patch.js';
import { addSign } from './commands/sign.js';
import { addTest } from './commands/test.js';
import { addUnzip } from './commands/unzip.js';
import { addUpdate } from './commands/update.js';
import { addWorker } from './commands/worker.js';
import { addZip } from './commands/zip.js';

const ADDERS = {
  zip: addZip,
  unzip: addUnzip,
  list: addList,
  test: addTest,
  cat: addCat,
  merge: addMerge,
  delete: addEdits,
  install: addInstall,
  update: addUpdate,
  patch: addPatch,
  sign: addSign,
  worker: addWorker,
};

/** Defining all subcommands takes a tenth of a short run. So if the `first` argument names one, the others are left out. */
export function createProgram(first?: string): Command {
  const program = new Command('zipflume')
    .description('Create ZIP archives on every core, and install packages while they download.')
    .version(version)
    .showHelpAfterError('Add --help to see how to use it.')
    .configureOutput({ outputError: (text, write) => write(text.split('\n').map(printable).join('\n')) })
    .exitOverride();
  const isNamed = first !== undefined && Object.hasOwn(ADDERS, first);
  for (const [name, add] of Object.entries(ADDERS)) if (!isNamed || name === first) add(program);
  return program;
}
