// Saved results: one JSON file a suite.
import { existsSync } from 'node:fs';
import { mkdir, readFile, writeFile } from 'node:fs/promises';
import { availableParallelism, cpus, machine, totalmem, type } from 'node:os';
import { join } from 'node:path';
import { benchFolder } from './places.js';
import { peerVersions } from './tools.js';

const resultsFolder = join(benchFolder, 'results');

function describeHardware() {
  const memory = `${Math.round(totalmem() / 2 ** 30)} GiB`;
  const processor = `${availableParallelism()} cores of ${cpus()[0].model.trim()}`;
  return `${processor}, ${memory}, ${type()} ${machine()}, Node ${process.versions.node}`;
}

/** Returns the file's path. Part of a suite is saved under another name, so that it is never published. */
export async function saveResult(suite, result, { isPartial }) {
  const path = join(resultsFolder, isPartial ? `${suite}.partial.json` : `${suite}.json`);
  const context = { date: new Date().toISOString(), hardware: describeHardware(), peers: await peerVersions() };
  await mkdir(resultsFolder, { recursive: true });
  await writeFile(path, `${JSON.stringify({ suite, ...context, ...result }, null, 2)}\n`);
  return path;
}

export async function loadResult(suite) {
  const path = join(resultsFolder, `${suite}.json`);
  return existsSync(path) ? JSON.parse(await readFile(path, 'utf8')) : undefined;
}
