import { posix } from 'node:path';
import { textOf } from './process-state.js';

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
