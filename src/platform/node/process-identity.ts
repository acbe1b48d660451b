// Tells whether the process that made an install's staging folder still runs. The answer is read from the folder's name,
// which exists from the same instant as the folder, so there is no moment at which a live run looks abandoned.
import { createHash } from 'node:crypto';
import { describeThisProcess, type Owner, type ProcessState, processState } from './process-state.js';

export type { Owner };

export function shortHash(text: string): string {
  return createHash('sha256').update(text).digest('hex').slice(0, 12);
}

export async function thisProcess(): Promise<Owner> {
  const self = describeThisProcess();
  return { ...self, scope: shortHash(self.scope) };
}

export async function stateOf(owner: Owner, self: Owner): Promise<ProcessState> {
  return processState(owner, self);
}
