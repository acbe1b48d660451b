// Signs a package of many tiny files, or installs it, and prints the longest delay of the event loop.
// Arguments: sign or install, the folder to install to, the private key, and the number of files.
import assert from 'node:assert/strict';
import { createPublicKey } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { monitorEventLoopDelay } from 'node:perf_hooks';
import { setTimeout as sleep } from 'node:timers/promises';
import { install, zip } from '../../dist/esm/index.js';

const [step, destination, signKey] = process.argv.slice(2);
const count = Number(process.argv[5]);
const nameOf = (index) => `${Math.floor(index / 1000)}/${index}.txt`;

function* inputs() {
  for (let index = 0; index < count; index++) yield { name: nameOf(index), data: String(index) };
}

const delays = monitorEventLoopDelay({ resolution: 1 });
delays.enable();
const { entries } =
  step === 'sign'
    ? await zip(inputs(), `${destination}.zip`, { signKey, force: true })
    : await install(`${destination}.zip`, destination, { publicKey: createPublicKey(readFileSync(signKey)) });
// The last delay counts only once a timer has fired after it.
await sleep(5);
delays.disable();

assert.equal(entries, step === 'sign' ? count + 1 : count);
for (let index = 0; step === 'install' && index < count; index += 997)
  assert.equal(readFileSync(`${destination}/${nameOf(index)}`, 'utf8'), String(index));
console.log(JSON.stringify({ longestDelay: delays.max / 1e6 }));
