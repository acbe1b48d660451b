// Extracts one large entry, the export ten times over, against `igzip -d` on the very same DEFLATE stream. Then
// the same content with a SOZip index, which every core decodes.
import { appendFile, readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { checkFile } from '../lib/checks.js';
import { cachedFolder } from '../lib/places.js';
import { nodeProgram, run, shellCommand, timeProcess, zipflumeCommand } from '../lib/processes.js';
import { race, rowOf } from '../lib/race.js';
import { MEMORY, milliseconds, raceTable, TIME, timeAgainst, times } from '../lib/tables.js';
import { memoryTarget, speedUpTargets, target, targetTable } from '../lib/targets.js';
import { timeExtraction } from '../lib/trials.js';
import { loadWorkload } from '../lib/workloads.js';

const COPIES = 10;
const NAME = 'export.txt';
/** RFC 1952: the magic number, DEFLATE, no flags, no time, and an unknown system. */
const GZIP_HEADER = Buffer.from([0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 0xff]);

/** The first entry's data between the header and trailer of gzip. The offsets are those of a local header. */
function asGzip(zip) {
  const start = 30 + zip.readUInt16LE(26) + zip.readUInt16LE(28);
  const [crc, size] = [zip.subarray(14, 18), zip.subarray(22, 26)];
  return [GZIP_HEADER, zip.subarray(start, start + zip.readUInt32LE(18)), crc, size];
}

async function prepare(folder) {
  const { files } = await loadWorkload('export');
  for (let copy = 0; copy < COPIES; copy++) {
    for (const { path } of files) await appendFile(join(folder, NAME), await readFile(path));
  }
  await run(['zip', '-q', 'archive.zip', NAME], { cwd: folder });
  await writeFile(join(folder, 'stream.gz'), asGzip(await readFile(join(folder, 'archive.zip'))));
}

const check = (destination, expected) => checkFile(join(destination, NAME), expected);

async function measureIndexed(content, options) {
  const folder = await cachedFolder('archives/large-entry-indexed', async (draft) => {
    for (const [name, ...flags] of [['plain.zip'], ['indexed.zip', '--sozip']])
      await run(zipflumeCommand('zip', join(draft, name), NAME, ...flags, '-q'), { cwd: content });
  });
  const testing = (label, name) => ({
    tool: 'zipflume',
    label,
    measure: () => timeProcess(zipflumeCommand('test', join(folder, name), '-q')),
  });
  const title = 'test of the same entry';
  const rows = await race(
    title,
    [testing('without an index', 'plain.zip'), testing('with an index', 'indexed.zip')],
    options,
  );
  const extracting = (destination) =>
    nodeProgram('calling-thread', 'unzip', join(folder, 'indexed.zip'), destination, 1);
  const measure = () => timeExtraction(extracting, join(content, NAME), { check, reportsFigures: true });
  const shares = await race('calling thread', [{ tool: 'zipflume-library', measure }], options);
  const ratioOf = (row) => row?.allThreads / row?.callingThread;
  const tables = [
    raceTable(title, rows, { ...TIME, ...MEMORY }),
    raceTable('CPU time of a warm unzip of the indexed entry', shares, {
      'All threads': (row) => milliseconds(row.allThreads * 1000),
      'Calling thread': (row) => milliseconds(row.callingThread * 1000),
      Ratio: (row) => times(ratioOf(row)),
    }),
  ];
  const targets = [
    target(`${title}: speed with an index ÷ without`, rows[0]?.seconds / rows[1]?.seconds, 'at least', 1.5, times),
    target("indexed entry: all CPU time ÷ the calling thread's", ratioOf(shares[0]), 'at least', 15, times),
    memoryTarget('indexed entry', rows[1], 200e6),
  ];
  return { rows: [...rows, ...shares], tables, targets };
}

export async function measure(options) {
  const folder = await cachedFolder('archives/large-entry', prepare);
  const commands = {
    zipflume: (destination) => zipflumeCommand('unzip', join(folder, 'archive.zip'), '-d', destination, '-q'),
    igzip: (destination) =>
      shellCommand('mkdir "$2"; exec igzip -dc "$1" > "$2/$3"', [join(folder, 'stream.gz'), destination, NAME]),
  };
  const contenders = Object.entries(commands).map(([tool, command]) => ({
    tool,
    measure: () => timeExtraction(command, join(folder, NAME), { check }),
  }));
  const title = 'one entry, the export ten times';
  const rows = await race(title, contenders, options);
  const ours = rowOf(rows, 'zipflume');
  const table = raceTable(title, rows, { ...TIME, ...timeAgainst('zipflume', ours), ...MEMORY });
  const targets = [...speedUpTargets(title, rows, { igzip: 0.8 }), memoryTarget(title, ours, 200e6)];
  const indexed = await measureIndexed(folder, options);
  return {
    rows,
    indexedRows: indexed.rows,
    tables: [table, ...indexed.tables, targetTable([...targets, ...indexed.targets])],
  };
}
