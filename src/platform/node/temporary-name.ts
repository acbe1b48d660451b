// The hidden names under which zipflume keeps unfinished work, and the test that tells them from a user's files.
// A name says which process made it. It exists from the same instant as its file, so a live run never looks dead.
import { uptime } from 'node:os';
import { basename, dirname, join } from 'node:path';
import {
  describeThisMachine,
  describeThisProcess,
  type Owner,
  type ProcessState,
  processState,
} from './process-state.js';

const OWNED = /^\.zipflume-([\da-f]{8})([\da-f]{12})-([1-9]\d*)-(\d+)-[\da-z]{8}\.(tmp|old)$/;
const SWAP_FOLDER = /^\.zipflume-[\da-f]{12}\.(?:swap|turn)$/;
const INSTALL_FOLDER = /^\.zipflume-[\da-f]{12}-[\da-f]{12}-[1-9]\d*-\d+-[\da-f]{8}(?:\.old)?(?:\.trash)?$/;
/** Earlier releases give only a process id, which does not say in which container or on which machine. */
const UNOWNED = /^\.zipflume-[1-9]\d*-[\da-z]{8}\.tmp$/;
const NO_MACHINE = '00000000';

let identity: (Owner & { machine: string }) | undefined;

/** The top twelve hex digits of a 64-bit FNV-1a. It has to withstand only chance. */
function fingerprint(text: string): string {
  let hash = 0xcbf29ce484222325n;
  // The last characters reach the top digits only by further rounds.
  for (const byte of Buffer.from(`${text}\0\0\0\0`)) hash = BigInt.asUintN(64, (hash ^ BigInt(byte)) * 0x100000001b3n);
  return (hash >> 16n).toString(16).padStart(12, '0');
}

function self(): Owner & { machine: string } {
  if (identity) return identity;
  const owner = describeThisProcess();
  const machine = describeThisMachine();
  identity = {
    ...owner,
    scope: fingerprint(owner.scope),
    machine: machine ? fingerprint(machine).slice(0, 8) : NO_MACHINE,
  };
  return identity;
}

function ownedName(ending: 'tmp' | 'old'): string {
  const { machine, scope, pid, started } = self();
  return `.zipflume-${machine}${scope}-${pid}-${started}-${Math.random().toString(36).slice(2, 10).padEnd(8, '0')}.${ending}`;
}

/**
 * A hidden name that no other run picks. Callers create it exclusively, so it need not be hard to guess. Once this
 * process has ended, any run may remove what has this name.
 */
export const temporaryName = (): string => ownedName('tmp');

/** The same for a user's file that is moved out of the way. It may be the only copy, so no later run removes it. */
export const setAsideName = (): string => ownedName('old');

/** The one folder through which the parts of the archive at `path` are exchanged. */
export function swapFolderOf(path: string): string {
  return join(dirname(path), `.zipflume-${fingerprint(basename(path))}.swap`);
}

/** The one folder in which a new archive waits for the moment before it replaces the one at `path`. */
export function turnFolderOf(path: string): string {
  return swapFolderOf(path).replace(/swap$/, 'turn');
}

/** Whether the last part of a path is one that some run of zipflume, live or dead, gave to its unfinished work. */
export function isTemporaryName(name: string): boolean {
  return name.startsWith('.zipflume-') && [OWNED, SWAP_FOLDER, INSTALL_FOLDER, UNOWNED].some((form) => form.test(name));
}

/** What became of the process that took `name` from `temporaryName`. `changed` is when its file last changed. */
export function ownerState(name: string, changed: number): ProcessState {
  const [, machine, scope = '', pid, started, ending] = OWNED.exec(name) ?? [];
  if (ending !== 'tmp') return 'unknown';
  const here = self();
  const restarted = machine === here.machine && machine !== NO_MACHINE && scope !== here.scope;
  // The time guards against a cloned machine that shares the folder.
  if (restarted && changed < Date.now() - uptime() * 1000) return 'ended';
  return processState({ scope, pid: Number(pid), started: Number(started) }, here);
}
