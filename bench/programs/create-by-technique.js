// Zips the current folder with Node's zlib at its default level, moving the bytes in one of five ways.
import { once } from 'node:events';
import { closeSync, createReadStream, openSync, readSync } from 'node:fs';
import { PassThrough } from 'node:stream';
import { crc32, createDeflateRaw } from 'node:zlib';
import { filesUnder } from './files.js';
import { writePlainZip } from './plain-zip.js';

const LARGE_BUFFER_BYTES = 1 << 20;
const PIPE_BYTES = 4 * LARGE_BUFFER_BYTES;

function* readIntoOneBuffer(path, bufferBytes) {
  const file = openSync(path);
  const buffer = Buffer.allocUnsafe(bufferBytes);
  for (let position = 0; ; ) {
    const length = readSync(file, buffer, { position });
    if (length === 0) return closeSync(file);
    position += length;
    yield buffer.subarray(0, length);
  }
}

const readAhead = (path) =>
  createReadStream(path, { highWaterMark: LARGE_BUFFER_BYTES }).pipe(new PassThrough({ highWaterMark: PIPE_BYTES }));

/** Finishes with each chunk before it asks for the next, so a reader may reuse its buffer. */
async function deflate(chunks, write, outputBufferBytes) {
  const deflater = createDeflateRaw({ chunkSize: outputBufferBytes }).on('data', write);
  let crc = 0;
  let size = 0;
  for await (const chunk of chunks) {
    crc = crc32(chunk, crc);
    size += chunk.length;
    await new Promise((resolve) => deflater.write(chunk, resolve));
  }
  await once(deflater.end(), 'end');
  return { crc, size };
}

const positional = (path, write) => deflate(readIntoOneBuffer(path, LARGE_BUFFER_BYTES), write, LARGE_BUFFER_BYTES);

/** Starts every file at once on Node's thread pool, and holds each result in memory until its turn. */
function startInParallel(paths) {
  const jobs = new Map();
  for (const path of paths) {
    const output = [];
    jobs.set(path, { output, done: positional(path, (chunk) => output.push(chunk)) });
  }
  return async (path, write) => {
    const { output, done } = jobs.get(path);
    const checksumAndSize = await done;
    for (const chunk of output) write(chunk);
    return checksumAndSize;
  };
}

const ONE_FILE_AT_A_TIME = {
  bytes: (path, write) => deflate(readIntoOneBuffer(path, 1), write),
  streams: (path, write) => deflate(createReadStream(path), write),
  positional,
  pipe: (path, write) => deflate(readAhead(path), write, LARGE_BUFFER_BYTES),
};

const [technique, archive] = process.argv.slice(2);
const paths = filesUnder('.');
await writePlainZip(archive, paths, technique === 'parallel' ? startInParallel(paths) : ONE_FILE_AT_A_TIME[technique]);
