// libdeflate as the kernel's native peer. Its own program gives away where it is installed, as in a conda environment.
import { spawnSync } from 'node:child_process';
import { existsSync, realpathSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { cachedFolder, projectPath } from './places.js';
import { run } from './processes.js';

/** Undefined if libdeflate and its header are not installed. */
export function libdeflatePrefix() {
  const program = process.env.PATH.split(delimiter)
    .map((folder) => join(folder, 'libdeflate-gzip'))
    .find(existsSync);
  const prefix = program && join(realpathSync(program), '../..');
  return prefix && existsSync(join(prefix, 'include/libdeflate.h')) ? prefix : undefined;
}

/** Gives a function that times one operation in memory, or undefined if libdeflate is not installed. */
export async function loadLibdeflate() {
  const prefix = libdeflatePrefix();
  if (!prefix) return undefined;
  const flags = ['-O2', `-I${prefix}/include`, `-L${prefix}/lib`, `-Wl,-rpath,${prefix}/lib`, '-ldeflate'];
  const folder = await cachedFolder('libdeflate', (draft) =>
    run(['cc', projectPath('bench/programs/time-libdeflate.c'), '-o', join(draft, 'time'), ...flags]),
  );
  return (operation, number, input) => {
    const options = { input, maxBuffer: 1 << 27 };
    const { status, stdout, stderr } = spawnSync(join(folder, 'time'), [operation, `${number}`], options);
    if (status !== 0) throw new Error(`libdeflate could not ${operation}`);
    return { output: stdout, milliseconds: Number(stderr) };
  };
}
