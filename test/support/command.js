// The built command, run as a user runs it.
import { spawn } from 'node:child_process';
import { fileURLToPath } from 'node:url';

export const COMMAND = fileURLToPath(new URL('../../dist/cli.cjs', import.meta.url));

/**
 * Resolves to `{ status, signal, stdout, stderr }`, with stdout as a Buffer, however the command ends. The promise's
 * `child` is the process. `input` is written to its standard input; with `null`, that is left open.
 */
export function zipflume(args, { input = '', env, nodeFlags = [], ...options } = {}) {
  const child = spawn(process.execPath, [...nodeFlags, COMMAND, ...args], {
    ...options,
    env: { ...process.env, ...env },
  });
  const [stdout, stderr] = [[], []];
  child.stdout?.on('data', (chunk) => stdout.push(chunk));
  child.stderr?.on('data', (chunk) => stderr.push(chunk));
  // The command may well end without reading all its input.
  child.stdin?.on('error', () => {});
  if (input !== null) child.stdin?.end(input);
  const ended = new Promise((resolve, reject) => {
    child.on('error', reject).on('close', (status, signal) => {
      resolve({ status, signal, stdout: Buffer.concat(stdout), stderr: Buffer.concat(stderr).toString() });
    });
  });
  return Object.assign(ended, { child });
}
