// Other people's programs, which the tests use as independent judges.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdtempSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';

export function findProgram(name) {
  const folders = (process.env.PATH ?? '').split(delimiter);
  // Debian keeps nginx where only root's path looks.
  if (folders.includes('/usr/bin')) folders.push('/usr/sbin');
  return folders.map((folder) => join(folder, name)).find((path) => existsSync(path));
}

// 7-Zip's own builds, Debian's 7zip and Homebrew's are named 7zz. A link on the path serves shell lines too.
if (!findProgram('7z') && findProgram('7zz')) {
  const folder = mkdtempSync(join(tmpdir(), 'zipflume-7z-'));
  symlinkSync(findProgram('7zz'), join(folder, '7z'));
  process.env.PATH += delimiter + folder;
  process.on('exit', () => rmSync(folder, { recursive: true, force: true }));
}

/** Test options that skip when a program is missing. Under CI=true the test runs anyway, and so fails. */
export function needs(...names) {
  const missing = names.filter((name) => !findProgram(name));
  return missing.length > 0 && process.env.CI !== 'true' ? { skip: `not installed: ${missing.join(', ')}` } : {};
}

/** Runs a program to its end and returns its standard output as a Buffer. Throws unless it exits 0. */
export function run(name, args, options = {}) {
  try {
    return execFileSync(findProgram(name) ?? name, args, {
      maxBuffer: 1 << 30,
      stdio: 'pipe',
      ...options,
      env: { ...process.env, LC_ALL: 'C.UTF-8', ...options.env },
    });
  } catch (error) {
    // On a busy machine, a program that needs no input can end before the input is written.
    if (error.code === 'EPIPE' && error.status === 0) return error.stdout;
    throw error;
  }
}

/** Keep Chromium from talking to anything but the loopback address. */
export const CHROMIUM_FLAGS = [
  '--disable-gpu',
  '--disable-quic',
  '--no-first-run',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
  '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1',
];
