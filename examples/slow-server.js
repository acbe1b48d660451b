// A static file server on loopback, with ranges and a slow line. The other examples download from it.
import { once } from 'node:events';
import { createReadStream, statSync } from 'node:fs';
import { createServer } from 'node:http';
import { pipeline } from 'node:stream/promises';
import { setTimeout as delay } from 'node:timers/promises';

/** Serves whatever is at `path` at the time of each request. Resolves to its `url`, and `close`. */
export async function serveSlowly(path, megabitsPerSecond) {
  async function* throttle(chunks) {
    let due = performance.now();
    for await (const chunk of chunks) {
      due += (chunk.length * 8) / (megabitsPerSecond * 1000);
      if (due > performance.now()) await delay(due - performance.now());
      yield chunk;
    }
  }
  const server = createServer((request, response) => {
    const { size, mtimeMs } = statSync(path);
    const etag = `"${size}-${mtimeMs}"`;
    const range = (request.headers['if-range'] ?? etag) === etag ? rangeOf(request.headers.range, size) : undefined;
    const { start, end } = range ?? { start: 0, end: size - 1 };
    if (range) response.setHeader('content-range', `bytes ${start}-${end}/${size}`);
    response.writeHead(range ? 206 : 200, { etag, 'content-length': end - start + 1 });
    // It fails only if the client hangs up.
    pipeline(createReadStream(path, { start, end }), throttle, response).catch(() => {});
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    url: `http://127.0.0.1:${server.address().port}/app.zip`,
    close: () => server.close().closeAllConnections(),
  };
}

function rangeOf(header = '', size) {
  const [, first, last] = /^bytes=(\d*)-(\d*)$/.exec(header) ?? [];
  if (first === undefined) return undefined;
  const start = first === '' ? Math.max(0, size - Number(last)) : Number(first);
  const end = first === '' || last === '' ? size - 1 : Math.min(Number(last), size - 1);
  return start <= end ? { start, end } : undefined;
}
