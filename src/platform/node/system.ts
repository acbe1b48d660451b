// What Node knows of the machine and of the process's environment.
import nodeModule from 'node:module';
import { availableParallelism, freemem } from 'node:os';
import { posix } from 'node:path';
import type * as V8 from 'node:v8';
import type { Environment } from '../../engine/write/settings.js';
import { textOf } from './process-state.js';

export function availableCpus(): number {
  // Node before 22 counts a machine's cores even where a container may use only a few of them.
  return Math.min(availableParallelism(), cpuLimit());
}

/** The CPU quota of this process's control group in cores, rounded up, or Infinity. Any group above it may set one. */
export function cpuLimit(read: (path: string) => string = textOf): number {
  const quotas: [quota: string | undefined, period: string | undefined][] = [];
  for (const line of read('/proc/self/cgroup').split('\n')) {
    const [, controllers, group] = /^\d+:([^:]*):(\/.*)$/.exec(line) ?? [];
    const unified = controllers === '';
    if (group === undefined || !(unified || controllers?.split(',').includes('cpu'))) continue;
    for (let path = group, done = false; !done; path = posix.dirname(path)) {
      const file = (name: string): string => read(posix.join('/sys/fs/cgroup', unified ? '' : 'cpu', path, name));
      const [quota, period] = unified
        ? file('cpu.max').split(' ')
        : [file('cpu.cfs_quota_us'), file('cpu.cfs_period_us')];
      quotas.push([quota, period]);
      done = path === '/';
    }
  }
  // "max" and -1 mean no quota.
  const cores = quotas.map(([quota, period]) => Math.ceil(Number(quota) / Number(period))).filter((count) => count > 0);
  return Math.min(...cores);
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
