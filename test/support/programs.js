// Other people's programs, which the tests use as independent judges.
import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';

const folders = [...(process.env.PATH ?? '').split(delimiter), '/usr/sbin'];

/** 7-Zip's own builds, and Homebrew's, are named 7zz. */
const OTHER_NAMES = { '7z': ['7zz'] };

export function findProgram(name) {
  const names = [name, ...(OTHER_NAMES[name] ?? [])];
  return names.flatMap((each) => folders.map((folder) => join(folder, each))).find((path) => existsSync(path));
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
