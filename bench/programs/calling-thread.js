// Prints how the CPU time of a warm `zip` of the current folder divides between the calling thread and all threads.
import { readFileSync, rmSync } from 'node:fs';
import { zip } from '../../dist/esm/index.js';

const WARM_UP_RUNS = 4;
const RUNS = 5;

/** Linux counts each thread's time on a CPU in nanoseconds. */
const ownSeconds = () => Number(readFileSync('/proc/thread-self/schedstat', 'latin1').split(' ')[0]) / 1e9;

function allSeconds() {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1e6;
}

const archive = process.argv[2];
const sums = { callingThread: 0, allThreads: 0 };
for (let run = 0; run < WARM_UP_RUNS + RUNS; run++) {
  rmSync(archive, { force: true });
  const [own, all] = [ownSeconds(), allSeconds()];
  await zip('.', archive);
  if (run < WARM_UP_RUNS) continue;
  sums.callingThread += (ownSeconds() - own) / RUNS;
  sums.allThreads += (allSeconds() - all) / RUNS;
}
console.log(JSON.stringify(sums));
