// Temporary files that must not outlive a process which exits, or crashes, in the middle of an archive.
import { unlinkSync } from 'node:fs';
import { attempt } from './failures.js';

const paths = new Set<string>();

function removeAll(): void {
  // There is nobody left to tell of a failure.
  for (const path of paths) attempt(() => unlinkSync(path));
}

export function removeAtExit(path: string): void {
  if (paths.size === 0) process.on('exit', removeAll);
  paths.add(path);
}

/** For a file that has been renamed or removed. */
export function forgetAtExit(path: string): void {
  paths.delete(path);
  if (paths.size === 0) process.off('exit', removeAll);
}
