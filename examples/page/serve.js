// Serves the page beside this file, and zipflume's build for browsers. Start it with `npm run demo:page`. Any static
// host would do as well: all the work happens in the browser.
import { readFile } from 'node:fs/promises';
import { createServer } from 'node:http';

const TYPES = { html: 'text/html; charset=utf-8', css: 'text/css', js: 'text/javascript' };
const POLICY = "default-src 'self'; script-src 'self' 'wasm-unsafe-eval'; worker-src blob:";

const server = createServer(async (request, response) => {
  const path = request.url === '/' ? '/index.html' : request.url;
  const [, isLibrary, name, extension] = /^(\/zipflume)?\/([\w-]+\.(html|css|js))$/.exec(path) ?? [];
  const file = name && new URL(isLibrary ? `../../dist/web/${name}` : name, import.meta.url);
  const content = file && (await readFile(file).catch(() => undefined));
  if (!content) return response.writeHead(404).end();
  return response.writeHead(200, { 'content-type': TYPES[extension], 'content-security-policy': POLICY }).end(content);
});
server.listen(Number(process.env.PORT ?? 3000), '127.0.0.1', () =>
  console.log(`Open http://127.0.0.1:${server.address().port}`),
);
