// Reads 100 kB from the middle of a 1 GB entry, the export over and over, and serves that entry as gzip.
import { realpathSync } from 'node:fs';
import { appendFile, mkdir, readFile, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { cachedFolder, projectPath, ramDisk, withScratch } from '../lib/places.js';
import { nodeProgram, run, shell, shellCommand, timeProcess, withServer, zipflumeCommand } from '../lib/processes.js';
import { race, rowOf } from '../lib/race.js';
import { count, megabytes, milliseconds, raceTable, seconds, times } from '../lib/tables.js';
import { target, targetTable } from '../lib/targets.js';
import { TOOLS } from '../lib/tools.js';
import { loadWorkload } from '../lib/workloads.js';

const COPIES = 12;
const NAME = 'export.txt';
const PART_BYTES = 100_000;
const FLAGS = { stored: '-0', indexed: '--sozip' };
const FAST_LINK_MEGABITS = '100000';
/** A run takes a few hundredths of a second, so it takes many to tell two apart. */
const SHORT_RUNS = 21;
const LATER_ROUNDS = 1000;

const kilobytes = (bytes) => `${count(Math.round(bytes / 1000))} kB`;
const textAt = async (url) => (await fetch(url)).text();
const archiveOf = (folder, kind) => join(folder, 'archives', `${kind}.zip`);

async function prepare(folder) {
  const { files } = await loadWorkload('export');
  for (let copy = 0; copy < COPIES; copy++) {
    for (const { path } of files) await appendFile(join(folder, NAME), await readFile(path));
  }
  await mkdir(join(folder, 'archives'));
  for (const [kind, flag] of Object.entries(FLAGS))
    await run(zipflumeCommand('zip', archiveOf(folder, kind), NAME, flag, '-q'), { cwd: folder });
}

/** GDAL's own program gives away where it is installed, as in a conda environment. */
async function buildGdalReader(folder) {
  const prefix = join(realpathSync((await shell('command -v sozip', [])).stdout.trim()), '../..');
  const headers = [`-I${prefix}/include`, `-I${prefix}/include/gdal`];
  const library = [`-L${prefix}/lib`, `-Wl,-rpath,${prefix}/lib`, '-lgdal'];
  const source = projectPath('bench/programs/read-part-gdal.c');
  await run(['cc', '-O2', source, '-o', join(folder, 'read-part'), ...headers, ...library]);
}

/** Saves the part from `start` up to `end` as `output`. A program then reads `rounds` more, and times those. */
async function readerCommand(tool, source, [start, end, output, rounds]) {
  const rest = [start, end, output, rounds].map(String);
  if (tool === 'gdal')
    return [
      join(await cachedFolder('gdal-reader', buildGdalReader), 'read-part'),
      `/vsizip/${source}/${NAME}`,
      ...rest,
    ];
  if (tool !== 'zipflume') return nodeProgram('read-part', tool.replace('-library', ''), source, ...rest);
  const cat = zipflumeCommand('cat', source, NAME, `--start=${start}`, `--end=${end}`);
  return shellCommand('exec > "$1"; shift; exec "$@"', [output, ...cat]);
}

function timePart(tool, source, { folder, size }, rounds = 0) {
  return withScratch(async (scratch) => {
    const [output, start] = [join(scratch, 'part'), Math.floor(size / 2)];
    const command = await readerCommand(tool, source, [start, start + PART_BYTES, output, rounds]);
    const figures = await timeProcess(command, { reportsFigures: rounds > 0 });
    await run(['cmp', `--ignore-initial=${start}:0`, `--bytes=${PART_BYTES}`, join(folder, NAME), output]);
    return figures;
  });
}

function atUrl(input, options) {
  return withServer(nodeProgram('serve-throttled', join(input.folder, 'archives'), FAST_LINK_MEGABITS), async (url) => {
    const contenders = Object.keys(FLAGS).map((kind) => ({
      tool: 'zipflume',
      label: kind,
      measure: async () => ({
        ...(await timePart('zipflume', `${url}/${kind}.zip`, input)),
        bytesSent: Number(await textAt(`${url}/bytes-sent`)),
        requests: Number(await textAt(`${url}/requests`)),
      }),
    }));
    const title = `100 kB from the middle of ${megabytes(input.size)} at a URL`;
    const rows = await race(title, contenders, options);
    const columns = { Downloaded: (row) => kilobytes(row.bytesSent), Requests: (row) => row.requests };
    const targets = rows.flatMap((row) => [
      target(`${title}, ${row.label}: downloaded`, row.bytesSent, 'at most', 600_000, kilobytes),
      target(`${title}, ${row.label}: requests`, row.requests, 'at most', 5, count),
    ]);
    return { table: raceTable(title, rows, columns), targets };
  });
}

async function fromFile(input, kind, peer, options) {
  const source = archiveOf(input.folder, kind);
  const title = `100 kB from a file, ${kind}`;
  const contenders = (tools, rounds) =>
    tools.map((tool) => ({ tool, measure: () => timePart(tool, source, input, rounds) }));
  const libraries = ['zipflume-library', peer];
  const rows = await race(title, contenders(['zipflume', ...libraries]), {
    ...options,
    runs: options.runs ?? SHORT_RUNS,
  });
  const later = await race(`${title}, later`, contenders(libraries, LATER_ROUNDS), {
    ...options,
    runs: options.runs ?? 3,
  });
  const laterTime = (tool) => rowOf(later, tool).laterMilliseconds / LATER_ROUNDS;
  const columns = {
    'Whole program': (row) => milliseconds(row.seconds * 1000),
    'Each later opening and part': ({ tool }) => (libraries.includes(tool) ? `${laterTime(tool).toFixed(2)} ms` : ''),
  };
  const ratios = {
    'the command': rowOf(rows, 'zipflume').seconds / rowOf(rows, peer).seconds,
    'a whole program': rowOf(rows, 'zipflume-library').seconds / rowOf(rows, peer).seconds,
    'a later part': laterTime('zipflume-library') / laterTime(peer),
  };
  const targets = Object.entries(ratios).map(([what, ratio]) =>
    target(`${title}, ${what}: time ÷ ${TOOLS[peer].label}'s`, ratio, 'at most', 1, times),
  );
  return { table: raceTable(title, rows, columns), targets };
}

function asGzip({ folder, size }, options) {
  // Each is a script that gets the server's address, the content, its size and a file, and that checks what arrives.
  const CLIENTS = {
    'served as gzip':
      'curl -sf --noproxy "*" -H "accept-encoding: gzip" -o "$4" "$1/entry"; gzip -dc < "$4" | cmp - "$2"',
    'served decoded': 'curl -sf --noproxy "*" -o "$4" "$1/entry"; cmp "$4" "$2"',
    'only decoded': 'test "$(curl -sf --noproxy "*" "$1/decode")" = "$3"',
  };
  return withServer(nodeProgram('serve-entry', archiveOf(folder, 'indexed')), async (url) => {
    const usage = async () => Number(await textAt(`${url}/usage`));
    const contenders = Object.entries(CLIENTS).map(([label, script]) => ({
      tool: 'curl',
      label,
      async measure() {
        const before = await usage();
        await withScratch(
          (scratch) => shell(script, [url, join(folder, NAME), `${size}`, join(scratch, 'body')]),
          ramDisk,
        );
        return { seconds: (await usage()) - before };
      },
    }));
    const title = `One deflated entry of ${megabytes(size)}`;
    const rows = await race(title, contenders, { ...options, runs: options.runs ?? 3 });
    const share = rows[0]?.seconds / rows[2]?.seconds;
    const targets = [target('CPU time of serving as gzip ÷ decoding', share, 'at most', 0.1, times)];
    return { table: raceTable(title, rows, { "The server's CPU time": (row) => seconds(row.seconds) }), targets };
  });
}

export async function measure(options) {
  const folder = await cachedFolder('archives/parts', prepare);
  const input = { folder, size: (await stat(join(folder, NAME))).size };
  const results = [
    await atUrl(input, options),
    await fromFile(input, 'stored', 'yauzl', options),
    await fromFile(input, 'indexed', 'gdal', options),
    await asGzip(input, options),
  ];
  return { tables: [...results.map(({ table }) => table), targetTable(results.flatMap(({ targets }) => targets))] };
}
