// One archive from 1 and from 4 workers. One machine cannot show many machines' CPUs, so each process gets a slow link
// of its own, the coordinator too.
import { spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { mkdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { jobSizeFor, planJobs } from '../../build/internal/cluster/plan.js';
import { startProxy } from '../../scripts/storage/proxy.js';
import { writeBigFile } from '../lib/big-inputs.js';
import { ARCHIVE_KEY, LATENCY_MS, throughProxy, timeUpload, withStore, writeSlices } from '../lib/object-store.js';
import { zipflumeCommand } from '../lib/processes.js';
import { race } from '../lib/race.js';
import { count, describeInput, percent, raceTable, seconds, TIME, times } from '../lib/tables.js';
import { target, targetTable } from '../lib/targets.js';
import { describeFolder } from '../lib/workloads.js';

const MIB = 2 ** 20;
const MEGABITS = 80;
const JOB_BYTES = 24 * MIB;
/** Half of the input is one object, and the other half is objects of 2 MB. */
const HALF_BYTES = 8 * JOB_BYTES;
const SLICE_BYTES = 2e6;

/** What the estimate takes for granted. None of it was measured. */
const ASSUMED = {
  objects: 100_000,
  objectBytes: 100e6,
  workers: 100,
  workerRate: 400e6,
  copyRate: 50e6,
  pageSeconds: 0.2,
};

const sum = (items, value) => items.reduce((total, item) => total + value(item), 0);
const trafficOf = ({ requests }) => sum(requests, ({ bytesUp, bytesDown }) => bytesUp + bytesDown);

async function runWith(workerCount, { s3, redis, bucket }, folder) {
  const link = { latencyMs: LATENCY_MS, bytesPerSecond: (MEGABITS * 1e6) / 8 };
  const [own, ...links] = await Promise.all(Array.from({ length: 1 + workerCount }, () => startProxy(s3, link)));
  const queue = ['--redis', redis, '--queue', randomUUID()];
  const workers = links.map((proxy) => {
    const [program, ...args] = throughProxy(proxy, zipflumeCommand('worker', ...queue, '--threads', '1'));
    return spawn(program, args, { stdio: ['ignore', 'ignore', 'pipe'] });
  });
  const ended = workers.map((worker) => once(worker, 'close'));
  try {
    await Promise.all(workers.map((worker) => once(worker.stderr, 'data')));
    const zip = zipflumeCommand(
      'zip',
      bucket.url(ARCHIVE_KEY),
      bucket.url('in/'),
      ...queue,
      '--job-size',
      `${JOB_BYTES}`,
    );
    const figures = await timeUpload(throughProxy(own, zip), bucket, folder);
    const moments = links.flatMap(({ requests }) => requests.map(({ at }) => at));
    return {
      ...figures,
      serialSeconds: figures.seconds - (Math.max(...moments) - Math.min(...moments)) / 1000,
      serialBytes: trafficOf(own) / sum([own, ...links], trafficOf),
      requests: sum([own, ...links], ({ requests }) => requests.length),
    };
  } finally {
    for (const worker of workers) worker.kill();
    await Promise.all(ended);
    for (const proxy of [own, ...links]) proxy.close();
  }
}

/** Plans the jobs as the coordinator would. `ratio` and `fixedSeconds` are measured. */
function estimateTable(ratio, fixedSeconds) {
  const { objectBytes, workers, workerRate, copyRate, pageSeconds } = ASSUMED;
  const objects = Array.from({ length: ASSUMED.objects }, () => ({ size: objectBytes }));
  const jobs = planJobs(objects, jobSizeFor(objects, undefined));
  const pieceBytes = jobs[0].bytes * ratio;
  const pages = objects.length / 1000;
  // One round more, for the piece that lies across 4 GiB and is made twice.
  const working = (Math.ceil(jobs.length / workers) + 1) * (jobs[0].bytes / workerRate);
  const joining = Math.ceil(jobs.length / 128) * (pieceBytes / copyRate);
  const rest = pages * pageSeconds + fixedSeconds;
  const minutes = (time) => `${(time / 60).toFixed(1)} min`;
  const parts = sum(jobs, ({ bytes }) => Math.ceil((bytes * ratio) / (5 * MIB)));
  return {
    title:
      `An estimate, not a measurement: 10 TB in ${count(objects.length)} objects on ${workers} workers, if each packs ` +
      `${workerRate / 1e6} MB/s and the store copies a part at ${copyRate / 1e6} MB/s`,
    header: ['', 'Estimate'],
    rows: [
      ['Jobs', count(jobs.length)],
      ['Workers pack', minutes(working)],
      ['The store joins', minutes(joining)],
      ['Listing and the rest', minutes(rest)],
      ['In all, if nothing overlaps', minutes(working + joining + rest)],
      ['One such machine alone', minutes((objects.length * objectBytes) / workerRate)],
      ['GET requests', count(objects.length * Math.ceil(objectBytes / (4 * MIB)))],
      ['PUT and POST requests', count(parts + 2 * jobs.length)],
      ['Copy requests, and as many deletions', count(jobs.length)],
      ['List requests', count(pages + Math.ceil(jobs.length / 1000))],
    ],
  };
}

export function measure(options) {
  return withStore(async (store) => {
    const [folder, half] = [join(store.scratch, 'in'), HALF_BYTES / options.shrink];
    await mkdir(folder);
    await writeBigFile(join(folder, 'large'), half);
    await writeSlices(folder, await readFile(join(folder, 'large')), Math.floor(half / SLICE_BYTES), SLICE_BYTES);
    const input = await describeFolder(folder);
    await store.bucket.putFiles('in/', input.files);
    const contenders = [1, 4].map((workers) => ({
      tool: 'zipflume',
      label: workers === 1 ? '1 worker' : `${workers} workers`,
      measure: () => runWith(workers, store, folder),
    }));
    const rows = await race('cluster', contenders, options);
    const [one = {}, four = {}] = rows;
    const title = `${describeInput('objects', input)}, with ${MEGABITS} Mbit/s a process and ${LATENCY_MS} ms a request`;
    const columns = {
      ...TIME,
      'Serial time': (row) => `${seconds(row.serialSeconds)}, ${percent(row.serialSeconds / row.seconds)}`,
      'Serial bytes': (row) => percent(row.serialBytes),
      Requests: (row) => count(row.requests),
    };
    const tables = [
      raceTable(title, rows, columns),
      targetTable([target('Speed-up of 4 workers over 1', one.seconds / four.seconds, 'at least', 3.2, times)]),
      ...(four.seconds ? [estimateTable(four.archiveBytes / input.bytes, four.serialSeconds)] : []),
    ];
    return { rows, tables };
  });
}
