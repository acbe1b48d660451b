// Rides out the moments in which Windows refuses to rename or remove a file that another program has open.
import { setTimeout as sleep } from 'node:timers/promises';
import { systemCode } from '../../engine/base/errors.js';

/** About 2.5 seconds in all. */
const PAUSES_MS = [10, 20, 40, 80, 160, 320, 640, 1280];

/** Repeats a call that fails as it does on Windows while a virus scanner or an indexer holds a new file open. */
export async function retryWhileBusy<Result>(call: () => Promise<Result>): Promise<Result> {
  for (const pause of PAUSES_MS) {
    try {
      return await call();
    } catch (error) {
      const code = systemCode(error);
      if (code !== 'EPERM' && code !== 'EBUSY') throw error;
      await sleep(pause);
    }
  }
  return call();
}
