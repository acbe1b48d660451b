// Serves the photos as a ZIP to many clients at once, then to clients that hang up.
import { once } from 'node:events';
import { writeFile } from 'node:fs/promises';
import { get } from 'node:http';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { finished } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { checkArchive } from '../lib/checks.js';
import { withScratch } from '../lib/places.js';
import { nodeProgram, withServer } from '../lib/processes.js';
import { race, rowOf, worst } from '../lib/race.js';
import { count, MEMORY, raceTable, SIZE, SPEED, TIME } from '../lib/tables.js';
import { memoryTarget, speedUpTargets, target, targetTable } from '../lib/targets.js';
import { loadWorkload } from '../lib/workloads.js';

const CLIENTS = 50;
const ABORTED_DOWNLOADS = 100;
const ABORTS_AT_ONCE = 10;
// In the middle of a photo too large for the server's buffers to absorb.
const ABORT_AFTER_BYTES = 4_000_000;
const SETTLING_MILLISECONDS = 1000;

async function request(url) {
  const [response] = await once(get(url, { agent: false }), 'response');
  if (response.statusCode !== 200) throw new Error(`${url} answered ${response.statusCode}`);
  return response;
}

/** Only counts the bytes, unless given a list to keep them in: the clients share the cores with the server. */
async function download(url, kept) {
  let length = 0;
  const response = await request(url);
  response.on('data', (chunk) => {
    length += chunk.length;
    kept?.push(chunk);
  });
  await finished(response);
  return length;
}

async function hangUp(url) {
  let length = 0;
  for await (const chunk of await request(url)) {
    length += chunk.length;
    if (length >= ABORT_AFTER_BYTES) return;
  }
}

async function settledUsage(url) {
  await sleep(SETTLING_MILLISECONDS);
  return json(await request(`${url}/usage`));
}

async function loadServer(url, photos) {
  const kept = [];
  const start = performance.now();
  const clients = Array.from({ length: CLIENTS }, (_, index) =>
    download(url, index === CLIENTS / 2 ? kept : undefined),
  );
  const lengths = await Promise.all(clients);
  const seconds = (performance.now() - start) / 1000;

  if (new Set(lengths).size > 1) throw new Error(`The downloads differ in length: ${lengths.join(', ')}`);
  await withScratch(async (scratch) => {
    await writeFile(join(scratch, 'download.zip'), kept);
    await checkArchive(join(scratch, 'download.zip'), photos.folder);
  });

  // The baseline is taken from a warm server, because worker threads hold descriptors of their own.
  const before = await settledUsage(url);
  for (let aborted = 0; aborted < ABORTED_DOWNLOADS; aborted += ABORTS_AT_ONCE) {
    await Promise.all(Array.from({ length: ABORTS_AT_ONCE }, () => hangUp(url)));
  }
  const after = await settledUsage(url);
  return {
    seconds,
    inputBytes: photos.bytes * CLIENTS,
    archiveBytes: lengths[0],
    peakBytes: before.peakBytes,
    leakedDescriptors: after.descriptors - before.descriptors,
  };
}

export async function measure(options) {
  const photos = await loadWorkload('photos');
  const contenders = ['zipflume', 'archiver'].map((tool) => ({
    tool,
    measure: () => withServer(nodeProgram('serve-downloads', tool, photos.folder), (url) => loadServer(url, photos)),
  }));
  const rows = await race('downloads', contenders, options);
  const ours = rowOf(rows, 'zipflume');
  const leaked = `Descriptors left by ${ABORTED_DOWNLOADS} aborts`;
  const columns = { ...TIME, ...SPEED, ...SIZE, ...MEMORY, [leaked]: (row) => worst(row, 'leakedDescriptors') };
  const targets = [
    ...speedUpTargets('photos', rows, { archiver: 5 }),
    memoryTarget('server', ours, 300e6),
    target(leaked, worst(ours, 'leakedDescriptors'), 'at most', 0, count),
  ];
  return {
    rows,
    tables: [raceTable(`${CLIENTS} downloads of the photos at once`, rows, columns), targetTable(targets)],
  };
}
