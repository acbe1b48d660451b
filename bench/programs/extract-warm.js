// Extracts an archive several times with the library, and prints the CPU time of the last, warm runs: that of the whole
// process and that of the calling thread. Linux only. The destination is left holding the last run.
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { unzip } from '../../dist/esm/index.js';

const WARM_UP_RUNS = 5;
const MEASURED_RUNS = 3;

function cpuMilliseconds() {
  const { user, system } = process.cpuUsage();
  const callerNanoseconds = Number(readFileSync('/proc/thread-self/schedstat', 'utf8').split(' ')[0]);
  return { all: (user + system) / 1000, caller: callerNanoseconds / 1e6 };
}

const [archive, destination] = process.argv.slice(2);
const figures = { allMilliseconds: 0, callerMilliseconds: 0 };
for (let run = -WARM_UP_RUNS; run < MEASURED_RUNS; run++) {
  execFileSync('rm', ['-rf', destination]);
  const before = cpuMilliseconds();
  await unzip(archive, destination);
  const after = cpuMilliseconds();
  if (run < 0) continue;
  figures.allMilliseconds += (after.all - before.all) / MEASURED_RUNS;
  figures.callerMilliseconds += (after.caller - before.caller) / MEASURED_RUNS;
}
console.log(JSON.stringify(figures));
