// A static file server with ranges, behind one link of a given speed. /bytes-sent and /requests read and reset a count.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { listen } from './listen.js';

const [folder, megabits] = process.argv.slice(2);
const BYTES_PER_MILLISECOND = megabits * 125;
const CHUNK_BYTES = Math.max(16_384, 2 * BYTES_PER_MILLISECOND);
// The link makes up for a late timer, but not for a client that stopped reading: that time is lost, as on a real one.
const CATCH_UP_MILLISECONDS = 10;

const files = new Map(
  readdirSync(folder, { withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map(({ name }) => [`/${name}`, readFileSync(join(folder, name))]),
);
let linkFreeAt = 0;
const counts = { '/bytes-sent': 0, '/requests': 0 };

async function* throttle(body) {
  linkFreeAt = Math.max(linkFreeAt, performance.now());
  for (let offset = 0; offset < body.length; offset += CHUNK_BYTES) {
    const chunk = body.subarray(offset, offset + CHUNK_BYTES);
    linkFreeAt = Math.max(linkFreeAt, performance.now() - CATCH_UP_MILLISECONDS) + chunk.length / BYTES_PER_MILLISECOND;
    const wait = linkFreeAt - performance.now();
    if (wait > 0) await sleep(wait);
    counts['/bytes-sent'] += chunk.length;
    yield chunk;
  }
}

/** The one range asked for, as `[start, end)`. Anything else gets the whole file, as HTTP allows. */
function requestedRange({ range = '', 'if-range': ifRange }, etag, size) {
  const [, first, last] = /^bytes=(\d*)-(\d*)$/.exec(range) ?? [];
  if (!(first || last) || (ifRange && ifRange !== etag)) return undefined;
  if (!first) return [Math.max(0, size - last), size];
  return [Number(first), last ? Math.min(size, Number(last) + 1) : size];
}

function serveFile(request, response, file) {
  counts['/requests']++;
  const etag = `"${request.url}"`;
  const range = requestedRange(request.headers, etag, file.length);
  const [start, end] = range ?? [0, file.length];
  if (start >= end) return response.writeHead(416, { 'content-range': `bytes */${file.length}` }).end();
  if (range) response.setHeader('content-range', `bytes ${start}-${end - 1}/${file.length}`);
  response.writeHead(range ? 206 : 200, { etag, 'accept-ranges': 'bytes', 'content-length': end - start });
  if (request.method === 'HEAD') return response.end();
  // A client may hang up once it has what it needs.
  pipeline(throttle(file.subarray(start, end)), response).catch(() => {});
}

listen((request, response) => {
  if (files.has(request.url)) return serveFile(request, response, files.get(request.url));
  if (!(request.url in counts)) return response.writeHead(404).end();
  response.end(String(counts[request.url]));
  counts[request.url] = 0;
});
