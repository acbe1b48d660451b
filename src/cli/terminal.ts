// Standard streams. Node loads its whole stream and network stack for `process.stderr`, so plain cases go round it.
import { fstatSync, statSync, writeSync } from 'node:fs';
import { systemCode, writeError } from '../engine/base/errors.js';

/** If the last thing it has stat-ed is a pipe, Node stops following links to packages, of which pnpm's layout consists. */
export function forgetLastStat(): void {
  statSync(process.execPath);
}

export function isTerminal(fd: 1 | 2): boolean {
  try {
    const isDevice = fstatSync(fd).isCharacterDevice();
    forgetLastStat();
    return isDevice && (fd === 1 ? process.stdout : process.stderr).isTTY === true;
  } catch {
    return false;
  }
}

export function writeToUser(text: string): void {
  // A console on Windows needs Node's own conversion, and a terminal is set not to block.
  if (isTerminal(2)) return void process.stderr.write(text);
  const bytes = Buffer.from(text);
  for (let offset = 0; offset < bytes.length; ) {
    try {
      offset += writeSync(2, bytes, offset);
    } catch (error) {
      // With standard error gone there is nobody left to tell.
      if (systemCode(error) !== 'EAGAIN') return;
    }
  }
}

/** Resolves once standard output has taken the data. */
export function writeOut(data: string | Uint8Array): Promise<void> {
  if (process.stdout.listenerCount('error') === 0) process.stdout.on('error', () => {});
  return new Promise((resolve, reject) => {
    process.stdout.write(data, (error) => (error ? reject(writeError(error, 'to standard output')) : resolve()));
  });
}

/** A reader such as `head` closes its end when it has seen enough, which is no failure. Anything else is thrown. */
export function ignoreClosedOutput(error: unknown): void {
  if (systemCode((error as Error).cause) !== 'EPIPE') throw error;
}
