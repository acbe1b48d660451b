// Runs cases in another process, and holds it to the caps from outside, so that no loop or allocation can dodge them.
import { fork, spawnSync } from 'node:child_process';
import { once } from 'node:events';

const POLL_MILLISECONDS = 250;

function residentBytes(pid) {
  return 1024 * Number(spawnSync('ps', ['-o', 'rss=', '-p', String(pid)], { encoding: 'utf8' }).stdout);
}

export class Supervisor {
  #child;
  #errorOutput = '';

  constructor(scratch, { caseSeconds, memoryMib }) {
    Object.assign(this, { scratch, caseSeconds, memoryMib });
  }

  /** Gives `{ outcome }`, or `{ fault, details }`. */
  async check(testCase) {
    if (!this.#child) await this.#start();
    const verdict = await this.#watch(testCase);
    if (verdict.fault) await this.stop();
    return verdict;
  }

  async stop() {
    const child = this.#child;
    this.#child = undefined;
    if (child?.kill('SIGKILL')) await once(child, 'exit');
  }

  async #start() {
    this.#errorOutput = '';
    this.#child = fork(new URL('checker.js', import.meta.url), [this.scratch], {
      serialization: 'advanced',
      stdio: ['ignore', 'inherit', 'pipe', 'ipc'],
    });
    this.#child.stderr.on('data', (chunk) => {
      this.#errorOutput += chunk;
    });
    const [first] = await Promise.race([once(this.#child, 'message'), once(this.#child, 'close')]);
    if (first !== 'ready') throw new Error(`The checker did not start:\n${this.#errorOutput}`);
  }

  #watch(testCase) {
    const child = this.#child;
    const tooLarge = (bytes) => bytes > this.memoryMib * 2 ** 20 && { fault: `over ${this.memoryMib} MiB of memory` };
    const deadline = performance.now() + this.caseSeconds * 1000;
    return new Promise((resolve) => {
      const settle = (verdict) => {
        clearInterval(poll);
        child.off('message', onMessage).off('close', onClose);
        resolve(verdict);
      };
      const onMessage = (verdict) => settle(tooLarge(verdict.peakBytes) || verdict);
      const onClose = (status, signal) =>
        settle({ fault: `the process ended with ${signal ?? status}\n${this.#errorOutput}` });
      const poll = setInterval(() => {
        const tooSlow = performance.now() > deadline && { fault: `no result after ${this.caseSeconds} s` };
        const verdict = tooSlow || tooLarge(residentBytes(child.pid));
        if (verdict) settle(verdict);
      }, POLL_MILLISECONDS);
      child.on('message', onMessage).on('close', onClose).send(testCase);
    });
  }
}
