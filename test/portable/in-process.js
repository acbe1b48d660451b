// Runs the cases in Deno, Bun or Node, and writes results.json. The arguments are the origin of the fixture server, and
// the flags with which this runtime starts a program.
import { writeFileSync } from 'node:fs';
import { Socket } from 'node:net';
import { resolve } from 'node:path';
import { Worker } from 'node:worker_threads';
import * as zf from 'zipflume';
import * as io from 'zipflume/io';
import { cases } from './cases.js';
import { runCases } from './checks.js';
import { diskCases, windowsCases } from './disk-cases.js';

const [origin, ...flags] = process.argv.slice(2);
const command = [process.execPath, ...flags, resolve('node_modules/zipflume/dist/cli.cjs')];

const workers = { results: 0 };
const { emit } = Worker.prototype;
Worker.prototype.emit = function (event, ...values) {
  if (event === 'message' && values[0].result) workers.results++;
  return emit.call(this, event, ...values);
};

// Wine lacks the keep-alive option that Node's fetch sets on each socket before it connects.
if (process.platform === 'win32')
  Socket.prototype.setKeepAlive = function () {
    return this;
  };

const all = { ...cases, ...diskCases, ...(process.platform === 'win32' && windowsCases) };
writeFileSync('results.json', JSON.stringify(await runCases(all, { zf, io, origin, command, workers })));
