// Rides out the moments in which Windows refuses to rename or remove a file that another program has open.
import { setTimeout as sleep } from 'node:timers/promises';
import { systemCode } from '../../engine/base/errors.js';

/** About 2.5 seconds in all. */
const PAUSES_MS = [10, 20, 40, 80, 160, 320, 640, 1280];
/** Outside Windows, EACCES is a lock only on a share that Windows serves, and nearly always means what it says. */
const LONGEST_PAUSE_FOR_ACCESS_MS = 80;

/** Repeats a call that fails as it does on Windows while a virus scanner or an indexer holds a new file open. */
export async function retryWhileBusy<Result>(call: () => Promise<Result>): Promise<Result> {
  for (const pause of PAUSES_MS) {
    try {
      return await call();
    } catch (error) {
      const code = systemCode(error);
      const mayBeLock = code === 'EACCES' && (process.platform === 'win32' || pause <= LONGEST_PAUSE_FOR_ACCESS_MS);
      if (code !== 'EPERM' && code !== 'EBUSY' && !mayBeLock) throw error;
      await sleep(pause);
    }
  }
  return call();
}
