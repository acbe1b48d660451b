// Names a process in a way that can stand in a file's name, and tells from such a name whether the process still runs.
// Every run that writes a file needs this, so it reads a few small files, once, and loads no hash function.
import { readFileSync, readlinkSync } from 'node:fs';
import { hostname } from 'node:os';
import { systemCode } from '../../engine/base/errors.js';
import { tryOr } from './failures.js';

export interface Owner {
  /** Process ids mean the same only within one scope: one boot of one machine, and one container. */
  scope: string;
  pid: number;
  /** When the process started, which tells it from a later one with the same id. Zero if the system does not say. */
  started: number;
}

export type ProcessState = 'running' | 'ended' | 'unknown';

/** The number that Linux gives to the process ids outside all containers. */
const OUTERMOST_NAMESPACE = 'pid:[4026531836]';

/** A file in which the system describes itself. Empty if it cannot be read. */
export const textOf = (path: string): string => tryOr(() => readFileSync(path, 'latin1'), '');
const namespace = (kind: string): string => tryOr(() => readlinkSync(`/proc/self/ns/${kind}`), '');

/** This process, with a scope of any length. */
export function describeThisProcess(): Owner {
  const pids = namespace('pid');
  // Without /proc, Linux does not tell one container from another, so this process is in a scope of its own.
  const alone = process.platform === 'linux' && pids === '';
  const boot = textOf('/proc/sys/kernel/random/boot_id') || tryOr(hostname, '');
  // Start times are relative to the time namespace.
  const scope = alone || boot === '' ? String(Math.random()) : [boot, pids, namespace('time')].join();
  const status = processStatus('self');
  // A /proc that was mounted for another namespace describes other processes.
  return { scope, pid: process.pid, started: status?.pid === process.pid ? status.started : 0 };
}

/** What stays the same when this machine restarts. Empty in a container, whose copies may all say the same. */
export function describeThisMachine(): string {
  const id = namespace('pid') === OUTERMOST_NAMESPACE ? textOf('/etc/machine-id').trim() : '';
  return id && `${id},${tryOr(hostname, '')}`;
}

export function processState(owner: Owner, self: Owner): ProcessState {
  if (owner.scope !== self.scope) return 'unknown';
  try {
    // Signal 0 is not delivered: it only asks whether the process exists.
    process.kill(owner.pid, 0);
  } catch (error) {
    if (systemCode(error) === 'ESRCH') return 'ended';
  }
  const status = owner.started && self.started ? processStatus(owner.pid) : undefined;
  if (!status) return 'unknown';
  return status.started === owner.started && !status.isZombie ? 'running' : 'ended';
}

interface ProcessStatus {
  pid: number;
  started: number;
  isZombie: boolean;
}

/** Fields 1, 3 and 22 of proc_pid_stat(5). Field 2 is a name in brackets, which may itself hold anything. */
function processStatus(pid: number | 'self'): ProcessStatus | undefined {
  const line = textOf(`/proc/${pid}/stat`);
  const fromThird = line.slice(line.lastIndexOf(')') + 2).split(' ');
  const started = Number(fromThird[22 - 3]);
  if (!Number.isInteger(started)) return undefined;
  return { pid: Number.parseInt(line, 10), started, isZombie: fromThird[0] === 'Z' };
}
