// Tells whether the process that made a staging folder still runs. The answer is read from the folder's name, which
// exists from the same instant as the folder, so there is no moment at which a live run looks abandoned.
import { createHash } from 'node:crypto';
import { readFile, readlink } from 'node:fs/promises';
import { hostname } from 'node:os';
import { systemCode } from '../../engine/base/errors.js';

export interface Owner {
  /** Process ids mean the same only within one scope: one boot of one machine, and one container. */
  scope: string;
  pid: number;
  /** When the process started, which tells it from a later one with the same id. Zero if the system does not say. */
  started: number;
}

export function shortHash(text: string): string {
  return createHash('sha256').update(text).digest('hex').slice(0, 12);
}

export async function thisProcess(): Promise<Owner> {
  const [status, ...scope] = await Promise.all([
    processStatus('self'),
    readFile('/proc/sys/kernel/random/boot_id', 'latin1').catch(() => hostname()),
    readlink('/proc/self/ns/pid').catch(() => ''),
    // Start times are relative to the time namespace.
    readlink('/proc/self/ns/time').catch(() => ''),
  ]);
  // A /proc that was mounted for another namespace describes other processes.
  const started = status?.pid === process.pid ? status.started : 0;
  return { scope: shortHash(scope.join()), pid: process.pid, started };
}

export async function stateOf(owner: Owner, self: Owner): Promise<'running' | 'ended' | 'unknown'> {
  if (owner.scope !== self.scope) return 'unknown';
  try {
    // Signal 0 is not delivered: it only asks whether the process exists.
    process.kill(owner.pid, 0);
  } catch (error) {
    if (systemCode(error) === 'ESRCH') return 'ended';
  }
  const status = owner.started && self.started ? await processStatus(owner.pid) : undefined;
  if (!status) return 'unknown';
  return status.started === owner.started && !status.isZombie ? 'running' : 'ended';
}

interface ProcessStatus {
  pid: number;
  started: number;
  isZombie: boolean;
}

/** Fields 1, 3 and 22 of proc_pid_stat(5). Field 2 is a name in brackets, which may itself hold anything. */
async function processStatus(pid: number | 'self'): Promise<ProcessStatus | undefined> {
  const line = await readFile(`/proc/${pid}/stat`, 'latin1').catch(() => '');
  const fromThird = line.slice(line.lastIndexOf(')') + 2).split(' ');
  const started = Number(fromThird[22 - 3]);
  if (!Number.isInteger(started)) return undefined;
  return { pid: Number.parseInt(line, 10), started, isZombie: fromThird[0] === 'Z' };
}
