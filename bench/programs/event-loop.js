// Prints the longest gap between timers during a first, cold `zip`, and then while idle for as long.
import { setTimeout as sleep } from 'node:timers/promises';
import { zip } from '../../dist/esm/index.js';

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

const [archive, threads] = process.argv.slice(2);
const zipping = await watchTimers(() => zip('.', archive, { threads: threads && Number(threads) }));
const idle = await watchTimers(() => sleep(zipping.elapsed));
console.log(JSON.stringify({ zippingGap: zipping.longestGap, idleGap: idle.longestGap }));
