// The side of `#platform` for Cloudflare Workers: the browser's, without threads, and with a pool for each call.

import { ignore } from '../../engine/io/waiting.js';
import type { Host } from '../../engine/pool/host.js';
import { noJobFiles } from '../web/no-files.js';

export * from '../web/index.js';

/** Half of the 128 MB that all requests of a Worker share. */
const MEMORY_BYTES = 64 * 1024 * 1024;

export function createHost(): Host {
  return {
    files: noJobFiles,
    // workerd cancels a request's timers when it ends, which would leave another request that waits on them hanging.
    isolatesRequests: true,
    lacksThreads: true,
    startThread() {
      throw new Error('Cloudflare Workers have no threads');
    },
    // The clock stands still while a Worker computes, so time slices mean nothing, and a timer would only add delay.
    defer: (callback) => queueMicrotask(callback),
    later: () => ignore,
    warn: ignore,
  };
}

export function availableCpus(): number {
  return 1;
}

export function availableMemory(): number {
  return MEMORY_BYTES;
}
