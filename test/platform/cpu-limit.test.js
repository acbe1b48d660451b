// The number of CPUs that a container may use.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { cpuLimit } from '#internal/platform/node/system.js';

const limitWith = (groups, files) =>
  cpuLimit((path) => (path === '/proc/self/cgroup' ? groups : (files[path.replace('/sys/fs/cgroup/', '')] ?? '')));

test('a quota in a container is rounded up to whole cores', () => {
  assert.equal(limitWith('0::/\n', { 'cpu.max': '150000 100000\n' }), 2);
  assert.equal(limitWith('0::/\n', { 'cpu.max': '10000 100000\n' }), 1);
});

test('the tightest quota of the groups above counts', () => {
  const files = { 'pod/cpu.max': '300000 100000\n', 'pod/app/cpu.max': 'max 100000\n', 'cpu.max': '800000 100000\n' };
  assert.equal(limitWith('0::/pod/app\n', files), 3);
});

test('cgroup v1 is read too, where a container sees its own group as the root', () => {
  const files = { 'cpu/cpu.cfs_quota_us': '400000\n', 'cpu/cpu.cfs_period_us': '100000\n' };
  assert.equal(limitWith('5:cpuset:/docker/1\n4:cpu,cpuacct:/docker/1\n', files), 4);
});

test('no quota is no limit', () => {
  assert.equal(limitWith('', {}), Infinity);
  assert.equal(limitWith('0::/\n', { 'cpu.max': 'max 100000\n' }), Infinity);
  assert.equal(
    limitWith('4:cpu:/\n', { 'cpu/cpu.cfs_quota_us': '-1\n', 'cpu/cpu.cfs_period_us': '100000\n' }),
    Infinity,
  );
});
