// Prints how the CPU time of a warm call divides between the calling thread and all threads. Linux only.
// Its arguments are `zip FOLDER ARCHIVE` or `unzip ARCHIVE FOLDER`, and the output of the last run is left in place.
// A fourth argument says how many runs warm up, and how many more are measured.
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { unzip, zip } from '../../dist/esm/index.js';

/** Linux counts each thread's time on a CPU in nanoseconds. */
const ownSeconds = () => Number(readFileSync('/proc/thread-self/schedstat', 'latin1').split(' ')[0]) / 1e9;

function allSeconds() {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1e6;
}

const [call, input, output, rounds = 5] = process.argv.slice(2);
const runs = Number(rounds);
const sums = { callingThread: 0, allThreads: 0 };
for (let run = -runs; run < runs; run++) {
  // In another process, so that removing a tree leaves no garbage to be collected in the measured part.
  execFileSync('rm', ['-rf', output]);
  const [own, all] = [ownSeconds(), allSeconds()];
  await { zip, unzip }[call](input, output);
  if (run < 0) continue;
  sums.callingThread += (ownSeconds() - own) / runs;
  sums.allThreads += (allSeconds() - all) / runs;
}
console.log(JSON.stringify(sums));
