// Zipping a prefix into an object, against archiver with lib-storage, and whether memory stays flat as the input grows.
import { link, mkdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { startProxy } from '../../scripts/storage/proxy.js';
import { writeBigFile } from '../lib/big-inputs.js';
import { ARCHIVE_KEY, LATENCY_MS, throughProxy, timeUpload, withStore, writeSlices } from '../lib/object-store.js';
import { nodeProgram, zipflumeCommand } from '../lib/processes.js';
import { race } from '../lib/race.js';
import { describeInput, MEMORY, megabytes, raceTable, SIZE, TIME } from '../lib/tables.js';
import { memoryTarget, speedUpTargets, targetTable } from '../lib/targets.js';
import { describeFolder, loadWorkload } from '../lib/workloads.js';

const SMALL = { count: 2000, bytes: 50_000 };
const LARGE_BYTES = 200e6;
const PEER_PREFETCH = 32;

/** A function that times one command on the objects under `prefix`, which are the files of `folder`. */
function trialsOn({ bucket, proxy }, prefix, folder) {
  const measure = (command) => () => timeUpload(throughProxy(proxy, command), bucket, folder);
  return {
    zipflume: (...flags) =>
      measure(zipflumeCommand('zip', bucket.url(ARCHIVE_KEY), bucket.url(prefix), '-q', ...flags)),
    archiver: (...args) => measure(nodeProgram('s3-archiver', bucket.name, prefix, ARCHIVE_KEY, ...args)),
  };
}

async function raceOn(store, name, input, leastSpeedUp, options) {
  await store.bucket.putFiles(`${name}/`, input.files);
  const { zipflume, archiver } = trialsOn(store, `${name}/`, input.folder);
  const contenders = [
    { tool: 'zipflume', measure: zipflume() },
    { tool: 'zipflume', label: 'zipflume (level 1)', measure: zipflume('--level', '1') },
    { tool: 'archiver', measure: archiver('0') },
    // Small objects keep it waiting for over a minute at any level.
    ...(name === 'export' ? [{ tool: 'archiver-6', measure: archiver('0', '6') }] : []),
    {
      tool: 'archiver',
      label: `archiver (level 1, ${PEER_PREFETCH} prefetched)`,
      measure: archiver(`${PEER_PREFETCH}`),
    },
  ];
  const rows = await race(name, contenders, options);
  const title = `${describeInput(name, input)}, with ${LATENCY_MS} ms added to each request`;
  const targets = speedUpTargets(name, rows, {
    archiver: leastSpeedUp,
    ...(name === 'export' && { 'archiver-6': leastSpeedUp }),
  });
  return { rows, targets, table: raceTable(title, rows, { ...TIME, ...SIZE, ...MEMORY }) };
}

/** One large object, and then ten. */
async function growInput(store, options) {
  const { bucket, scratch } = store;
  const [folder, size] = [join(scratch, 'large'), LARGE_BYTES / options.shrink];
  await mkdir(folder);
  await writeBigFile(join(folder, '0'), size);
  await bucket.putFiles('large/', [{ name: '0', path: join(folder, '0') }]);
  const measure = trialsOn(store, 'large/', folder).zipflume();
  const run = (bytes) => race('memory', [{ tool: 'zipflume', label: megabytes(bytes), measure }], options);
  const rows = await run(size);
  for (let copy = 1; copy < 10; copy++) {
    await link(join(folder, '0'), join(folder, `${copy}`));
    await bucket.send('CopyObject', { Key: `large/${copy}`, CopySource: `${bucket.name}/large/0` });
  }
  rows.push(...(await run(10 * size)));
  const targets = rows.map((row) => memoryTarget(`${row.label} of objects`, row, 300e6));
  return { rows, targets, table: raceTable('More input', rows, { ...TIME, ...MEMORY }) };
}

export function measure(options) {
  return withStore(async (opened) => {
    const store = { ...opened, proxy: await startProxy(opened.s3, { latencyMs: LATENCY_MS }) };
    const results = {};
    try {
      // For --only: the small objects count as the tree, and the large ones as the binary.
      const exported = await loadWorkload('export');
      if (options.workloads.includes('tree')) {
        const folder = join(store.scratch, 'small');
        const text = Buffer.concat(await Promise.all(exported.files.map(({ path }) => readFile(path))));
        await writeSlices(folder, text, Math.ceil(SMALL.count / options.shrink), SMALL.bytes);
        results.small = await raceOn(store, 'small', await describeFolder(folder), 5, options);
      }
      if (options.workloads.includes('export')) results.export = await raceOn(store, 'export', exported, 3, options);
      if (options.workloads.includes('binary')) results.memory = await growInput(store, options);
    } finally {
      store.proxy.close();
    }
    const parts = Object.values(results);
    const rows = Object.fromEntries(Object.entries(results).map(([name, result]) => [name, result.rows]));
    return {
      ...rows,
      tables: [...parts.map(({ table }) => table), targetTable(parts.flatMap(({ targets }) => targets))],
    };
  });
}
