// Zipping and unzipping in Chromium against fflate and zip.js, a stream of 5 GB, and what a page has to load.
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import { build } from 'esbuild';
import { launchChromium } from '../../test/portable/browsers.js';
import { projectPath, withScratch } from '../lib/places.js';
import { run } from '../lib/processes.js';
import { race, rowOf, worst } from '../lib/race.js';
import { describeInput, megabytes, milliseconds, raceTable, SIZE, TIME, times } from '../lib/tables.js';
import { target, targetTable } from '../lib/targets.js';
import { loadWorkload } from '../lib/workloads.js';

const LIBRARIES = ['zipflume', 'fflate', 'zip.js'];
/** On the export, over the faster peer. */
const LEAST_SPEED_UPS = { zip: 3.5, unzip: 2 };
const STREAM_MEGABYTES = 5000;
const GAP = { 'Longest stall': (row) => milliseconds(row.longestGap) };
const kilobytes = (bytes) => `${(bytes / 1000).toFixed(1)} kB`;

const FOR_BROWSERS = {
  bundle: true,
  minify: true,
  format: 'esm',
  write: false,
  logLevel: 'error',
  alias: { zipflume: projectPath('dist/web/index.js') },
};

/** The gzipped size of all that loads at once for a page that calls `zipBytes`, bundled by esbuild. */
async function sizeOfZipPage() {
  const stdin = { contents: "import { zipBytes } from 'zipflume'; zipBytes([]);", resolveDir: projectPath('') };
  const { outputFiles, metafile } = await build({
    ...FOR_BROWSERS,
    stdin,
    splitting: true,
    outdir: 'page',
    metafile: true,
  });
  const loaded = new Set(['page/stdin.js']);
  for (const path of loaded)
    for (const next of metafile.outputs[path].imports) if (next.kind === 'import-statement') loaded.add(next.path);
  const sizeOf = (path) => gzipSync(outputFiles.find((file) => file.path.endsWith(path)).contents).length;
  return [...loaded].reduce((sum, path) => sum + sizeOf(path), 0);
}

/** Serves the page and a workload to it. The archive to unzip is Info-ZIP's, and Info-ZIP tests what the page writes. */
async function withSite({ folder, files }, use) {
  return withScratch(async (scratch) => {
    const { outputFiles } = await build({
      ...FOR_BROWSERS,
      entryPoints: [projectPath('bench/programs/browser-page.js')],
    });
    await run(['zip', '-qrD', join(scratch, 'a.zip'), '.'], { cwd: folder });
    const bodies = {
      '/': '<!doctype html><script type="module" src="/page.js"></script>',
      '/page.js': outputFiles[0].contents,
      '/list': JSON.stringify(files),
      '/content': Buffer.concat(files.map(({ path }) => readFileSync(path))),
      '/archive': readFileSync(join(scratch, 'a.zip')),
    };
    const server = createServer(async (request, response) => {
      if (request.url === '/written') writeFileSync(join(scratch, 'written.zip'), await buffer(request));
      response.setHeader('content-type', request.url.endsWith('.js') ? 'text/javascript' : 'text/html');
      response.setHeader('cache-control', 'no-store').end(bodies[request.url]);
    });
    await once(server.listen(0, '127.0.0.1'), 'listening');
    const browser = await launchChromium();
    // A new page each time, so that every figure includes starting workers and compiling.
    const trial = async (name, argument) => {
      const page = await browser.newPage();
      try {
        await page.goto(`http://127.0.0.1:${server.address().port}/`);
        return await page.evaluate(`trials.${name}(${JSON.stringify(argument)})`);
      } finally {
        await page.close();
      }
    };
    const checkWritten = async () => {
      await run(['unzip', '-tq', join(scratch, 'written.zip')]);
      const { stdout } = await run(['unzip', '-Zt', join(scratch, 'written.zip')]);
      const expected = new RegExp(`^${files.length} files?, ${bodies['/content'].length} bytes`);
      if (!expected.test(stdout)) throw new Error(`The archive holds ${stdout}`);
    };
    try {
      return await use({ trial, checkWritten, browser });
    } finally {
      await browser.close();
      server.close();
    }
  });
}

/** The most memory that a page's process, which also holds its workers, has had so far. */
async function peakOfPages(browser) {
  const { processInfo } = await (await browser.newBrowserCDPSession()).send('SystemInfo.getProcessInfo');
  const peakOf = ({ id }) => Number(/VmHWM:\s+(\d+)/.exec(readFileSync(`/proc/${id}/status`, 'latin1'))[1]) * 1024;
  return Math.max(...processInfo.filter(({ type }) => type === 'renderer').map(peakOf));
}

async function measureStream({ trial, browser }, inputBytes) {
  let peakBytes = 0;
  // The page's process may end between two questions.
  const timer = setInterval(async () => {
    peakBytes = Math.max(await peakOfPages(browser).catch(() => 0), peakBytes);
  }, 200);
  return { ...(await trial('stream', inputBytes).finally(() => clearInterval(timer))), peakBytes };
}

async function raceLibraries(workload, job, { trial, checkWritten }, options) {
  const contender = (tool) => ({
    tool,
    async measure() {
      const figures = await trial(job, tool);
      if (job === 'zip') await checkWritten();
      return figures;
    },
  });
  const rows = await race(`${workload}, ${job}`, LIBRARIES.map(contender), options);
  const ours = rowOf(rows, 'zipflume');
  const speedUp = Math.min(...rows.filter((row) => row !== ours).map((row) => row.seconds ?? Infinity)) / ours.seconds;
  const targets = [
    target(`${workload}, ${job}: longest stall, worst run`, worst(ours, 'longestGap'), 'at most', 50, milliseconds),
  ];
  if (workload === 'export')
    targets.unshift(
      target(`export, ${job}: speed-up over the faster peer`, speedUp, 'at least', LEAST_SPEED_UPS[job], times),
    );
  return { rows, targets };
}

async function raceStreams(site, options) {
  const contenders = [STREAM_MEGABYTES / 5, STREAM_MEGABYTES].map((size) => {
    const inputBytes = Math.ceil(size / options.shrink) * 1e6;
    return { tool: 'zipflume', label: megabytes(inputBytes), measure: () => measureStream(site, inputBytes) };
  });
  const rows = await race('stream', contenders, { ...options, runs: 1 });
  const growth = rows[1]?.peakBytes / rows[0]?.peakBytes;
  const columns = { ...TIME, ...GAP, "Page's peak memory": (row) => megabytes(row.peakBytes) };
  return {
    table: raceTable('One entry through zipStream at level 1 into readZipStream, in Chromium', rows, columns),
    goal: target('stream: peak memory for five times the data', growth, 'at most', 1.2, times),
  };
}

export async function measure(options) {
  const tables = [];
  const targets = [target('A page that only zips, gzipped', await sizeOfZipPage(), 'at most', 70_000, kilobytes)];
  for (const name of options.workloads.filter((workload) => ['export', 'tree'].includes(workload))) {
    const workload = await loadWorkload(name);
    await withSite(workload, async (site) => {
      for (const job of ['zip', 'unzip']) {
        const result = await raceLibraries(name, job, site, options);
        const columns = { ...TIME, ...(job === 'zip' && SIZE), ...GAP };
        tables.push(raceTable(`In Chromium, ${job} in memory. ${describeInput(name, workload)}`, result.rows, columns));
        targets.push(...result.targets);
      }
      if (name !== 'export') return;
      const { table, goal } = await raceStreams(site, options);
      tables.push(table);
      targets.push(goal);
    });
  }
  return { tables: [...tables, targetTable(targets)] };
}
