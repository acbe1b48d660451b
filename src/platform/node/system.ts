// What Node knows of the machine and of the process's environment.
import nodeModule from 'node:module';
import { availableParallelism, freemem } from 'node:os';
import type * as V8 from 'node:v8';
import type { Environment } from '../../engine/write/settings.js';
import { cpuLimit } from './cpu-limit.js';

export function availableCpus(): number {
  return Math.min(availableParallelism(), cpuLimit());
}

export function availableMemory(): number {
  // Node 20.13 and later work this out themselves.
  if (process.availableMemory) return process.availableMemory();
  const limit = process.constrainedMemory() || Number.POSITIVE_INFINITY;
  return Math.min(freemem(), limit - process.memoryUsage.rss());
}

export function heapLimit(): number {
  // Loaded only now, because few runs ask.
  return (nodeModule.createRequire(process.execPath)('node:v8') as typeof V8).getHeapStatistics().heap_size_limit;
}

export function environment(): Environment {
  return { windows: process.platform === 'win32', sourceDateEpoch: process.env.SOURCE_DATE_EPOCH };
}
