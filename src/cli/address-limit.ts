// Lets the command work under `ulimit -v`. Node reserves 10 GiB of addresses for each thread's WebAssembly, unless it is
// started with a flag that cannot be set later, so the command starts itself again with that flag.
import { readFileSync } from 'node:fs';
import { STOP_SIGNALS } from './run.js';

const FLAG = '--disable-wasm-trap-handler';

export function needsRestart(): boolean {
  if (process.platform !== 'linux' || process.versions.deno || process.versions.bun) return false;
  try {
    if (!/^Max address space +\d/m.test(readFileSync('/proc/self/limits', 'latin1'))) return false;
  } catch {
    // Without /proc, the library still names the cause.
    return false;
  }
  const isSet = process.execArgv.includes(FLAG) || process.env.NODE_OPTIONS?.includes(FLAG);
  return !isSet && process.allowedNodeEnvironmentFlags.has(FLAG);
}

export async function restart(): Promise<void> {
  const { spawn } = await import('node:child_process');
  const child = spawn(process.execPath, [FLAG, ...process.execArgv, ...process.argv.slice(1)], { stdio: 'inherit' });
  // A terminal sends Ctrl-C to both processes, and a second SIGINT would end the child before it has cleaned up.
  for (const name of STOP_SIGNALS) process.on(name, () => child.kill(name === 'SIGINT' ? 'SIGTERM' : name));
  child.on('exit', (code) => process.exit(code ?? 1));
}
