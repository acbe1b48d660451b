// The examples of installing run, and print what they promise.
import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { test } from 'node:test';
import { promisify } from 'node:util';
import { here } from './packages.js';

async function outputOf(example, ...args) {
  return (await promisify(execFile)(process.execPath, [here(`../../examples/${example}`), ...args])).stdout;
}

test('the example app starts early and then updates', async () => {
  const lines = (await outputOf('start-early.js')).split('\n');
  assert.match(lines[0], /Version 1\.0\.0 shows <h1>Maps<\/h1>/);
  assert.match(lines[1], /fetched 4\d{3} kB, reused 0 files/);
  assert.match(lines[2], /Version 1\.1\.0 shows <h1>Maps, now with trains<\/h1>/);
  assert.match(lines[3], /fetched \d kB, reused 11 files/);
});

test('the demo prints both times', async () => {
  assert.match(await outputOf('demo.js', here('../fixtures')), /^Step by step +[\d.]+ s\nStreaming.* [\d.]+ s$/m);
});
