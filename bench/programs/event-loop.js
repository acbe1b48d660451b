// Prints the longest gap between timers during a first, cold call, and then while idle for as long. Its arguments are
// `zip ARCHIVE [THREADS]`, which zips the current folder, or `unzip ARCHIVE FOLDER`.
import { setTimeout as sleep } from 'node:timers/promises';
import { unzip, zip } from '../../dist/esm/index.js';

async function watchTimers(work) {
  const start = performance.now();
  let previous = start;
  let longestGap = 0;
  function tick() {
    const now = performance.now();
    longestGap = Math.max(longestGap, now - previous);
    previous = now;
  }
  const timer = setInterval(tick, 1);
  await work();
  clearInterval(timer);
  tick();
  return { longestGap, elapsed: previous - start };
}

const [call, archive, last] = process.argv.slice(2);
const working = await watchTimers(() =>
  call === 'zip' ? zip('.', archive, { threads: last && Number(last) }) : unzip(archive, last),
);
const idle = await watchTimers(() => sleep(working.elapsed));
console.log(JSON.stringify({ workingGap: working.longestGap, idleGap: idle.longestGap }));
