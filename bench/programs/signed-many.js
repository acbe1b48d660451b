// Signs a package of many tiny files and installs it. Prints the longest delay of the event loop in each half.
import assert from 'node:assert/strict';
import { generateKeyPairSync } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { monitorEventLoopDelay } from 'node:perf_hooks';
import { setTimeout as sleep } from 'node:timers/promises';
import { install, zip } from '../../dist/esm/index.js';

const [destination, count] = [process.argv[2], Number(process.argv[3])];
const { privateKey, publicKey } = generateKeyPairSync('ed25519');
const nameOf = (index) => `${Math.floor(index / 1000)}/${index}.txt`;

function* inputs() {
  for (let index = 0; index < count; index++) yield { name: nameOf(index), data: String(index) };
}

async function longestDelay(work) {
  const delays = monitorEventLoopDelay({ resolution: 1 });
  delays.enable();
  await work();
  // The last delay counts only once a timer has fired after it.
  await sleep(5);
  delays.disable();
  return delays.max / 1e6;
}

const signingDelay = await longestDelay(() => zip(inputs(), `${destination}.zip`, { signKey: privateKey }));
const installingDelay = await longestDelay(async () => {
  assert.equal((await install(`${destination}.zip`, destination, { publicKey })).entries, count);
});
for (let index = 0; index < count; index += 997)
  assert.equal(readFileSync(`${destination}/${nameOf(index)}`, 'utf8'), String(index));
console.log(JSON.stringify({ signingDelay, installingDelay }));
