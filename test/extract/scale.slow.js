// The sizes that the default limits must let through.
import assert from 'node:assert/strict';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { constants, deflateRawSync } from 'node:zlib';
import { zipflume } from '../support/command.js';
import { scratch, writeTree } from '../support/folders.js';
import { buildZip, extraField, fields } from '../support/zip-builder.js';

const MIB = 1024 * 1024;
const ON_LINUX = { skip: !existsSync('/proc/self/status') && 'needs /proc' };
const REPORT = `process.on('exit', () => console.error(require('fs').readFileSync('/proc/self/status', 'utf8')))`;

/** Runs the command `test` on the archive as a file and through a pipe. */
async function* checkBothWays(t, bytes) {
  const cwd = writeTree(scratch(t), { 'a.zip': bytes, 'report.cjs': REPORT });
  for (const [source, input] of [
    ['a.zip', ''],
    ['-', bytes],
  ]) {
    const nodeFlags = ['--require', join(cwd, 'report.cjs')];
    const { status, stdout, stderr } = await zipflume(['test', source, '--json'], { cwd, input, nodeFlags });
    assert.equal(status, 0, stderr);
    const peak = Number(/VmHWM:\s*(\d+) kB/.exec(stderr)[1]) * 1024;
    t.diagnostic(`${source}: peak ${Math.round(peak / 1e6)} MB`);
    yield { ...JSON.parse(stdout), peak };
  }
}

test('an entry of over 4 GiB is decoded in under 200 MB', ON_LINUX, async (t) => {
  const piece = deflateRawSync(Buffer.alloc(MIB), { finishFlush: constants.Z_FULL_FLUSH });
  const packed = Buffer.concat([...Array(4100).fill(piece), deflateRawSync('')]);
  const size = 4100 * MIB;
  const central = { size: 0xffffffff, extra: extraField(1, fields('8', size)) };
  const bytes = buildZip([{ name: 'zeros', method: 8, packed, size, crc: 0x7f74208b, descriptor: 24, central }]);
  for await (const { bytesOut, peak } of checkBothWays(t, bytes)) {
    assert.equal(bytesOut, size);
    assert.ok(peak < 200e6, `${peak} bytes`);
  }
});

test('a million entries pass in under 300 MB', ON_LINUX, async (t) => {
  const files = Array.from({ length: 1e6 }, (_, index) => ({
    name: `folder-${index % 1000}/file-${index}`,
    data: 'x',
  }));
  const bytes = buildZip(files, { zip64: true, end: { entries: 0xffff } });
  for await (const { entries, peak } of checkBothWays(t, bytes)) {
    assert.equal(entries, 1e6);
    assert.ok(peak < 300e6, `${peak} bytes`);
  }
});
