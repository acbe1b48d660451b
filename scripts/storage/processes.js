// Starts the programs that a throwaway server is made of, and makes sure that none outlives this process.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

export const LOOPBACK = '127.0.0.1';
const GIVE_UP_MS = 120_000;

/** A port that nothing listens on. It lies below those that the system hands to clients, so it stays free. */
export async function freePort() {
  for (;;) {
    const port = 10_000 + Math.floor(Math.random() * 20_000);
    const server = createServer().listen(port, LOOPBACK);
    const isFree = await once(server, 'listening').then(Boolean, () => false);
    await new Promise((resolve) => server.close(resolve));
    if (isFree) return port;
  }
}

/** Some processes and the temporary folder that they work in. */
export class ProcessGroup {
  folder = mkdtempSync(join(tmpdir(), 'zipflume-server-'));
  /** Files that the programs insist on making outside the folder. */
  leftovers = [];
  #running = new Map();
  #failure;
  #remove = () => {
    for (const child of this.#running.keys()) child.kill('SIGKILL');
    for (const path of [this.folder, ...this.leftovers]) rmSync(path, { recursive: true, force: true, maxRetries: 5 });
  };

  constructor() {
    process.on('exit', this.#remove);
  }

  /** Resolves when the program has ended well. */
  run(program, ...args) {
    // In a group of its own, so that Ctrl-C leaves it running until its clients have cleaned up.
    const child = spawn(program, args, { cwd: this.folder, stdio: ['ignore', 'pipe', 'pipe'], detached: true });
    let output = '';
    for (const stream of [child.stdout, child.stderr]) {
      stream.on('data', (text) => {
        output = `${output}${text}`.slice(-2000);
      });
    }
    const ended = once(child, 'close').finally(() => this.#running.delete(child));
    this.#running.set(child, ended);
    return ended.then(([status, signal]) => {
      if (status !== 0) throw new Error(`${program} ended with ${signal ?? status}:\n${output}`);
    });
  }

  /** Starts a program that goes on running. */
  start(program, ...args) {
    this.run(program, ...args).catch((error) => {
      this.#failure ??= error;
    });
  }

  async until(what, isReached) {
    for (const deadline = Date.now() + GIVE_UP_MS; Date.now() < deadline; await sleep(50)) {
      if (this.#failure) throw this.#failure;
      if (await isReached().catch(() => false)) return;
    }
    throw new Error(`Waited ${GIVE_UP_MS / 1000} s in vain for ${what}.`);
  }

  untilListening(port) {
    return this.until(`a server on port ${port}`, () => {
      const socket = connect(port, LOOPBACK);
      return once(socket, 'connect').finally(() => socket.destroy());
    });
  }

  async stop() {
    for (const child of this.#running.keys()) child.kill('SIGKILL');
    await Promise.allSettled(this.#running.values());
    this.#remove();
    process.off('exit', this.#remove);
  }
}
