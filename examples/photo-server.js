// Upload photos, and get them back as one ZIP that shows its progress and can resume: node examples/photo-server.js
// It listens on loopback, at the port in PORT or else 8080. Uploads live in a temporary folder for an hour at most.
import { randomUUID } from 'node:crypto';
import { createWriteStream, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join, parse } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { sendZip } from 'zipflume';

const MAX_PHOTO_MB = 50;
const MAX_PHOTOS = 10;
const MAX_ALBUMS = 20;
const MAX_NAME_BYTES = 240;
const ALBUM_LIFE_MS = 60 * 60 * 1000;

const page = readFileSync(new URL('photo-server.html', import.meta.url));
const storage = mkdtempSync(join(tmpdir(), 'zipflume-photos-'));
/** Album id to its list of `{ name, path, ready }`. */
const albums = new Map();

const refusal = (status, message) => Object.assign(new Error(message), { status });

async function download(request, response, id) {
  const photos = albums.get(id)?.filter(({ ready }) => ready) ?? [];
  if (photos.length === 0) throw refusal(404, 'This album is empty or has expired.');
  // Photos do not compress. Storing them gives the download a length, an ETag and ranges.
  const inputs = photos.map(({ name, path }) => ({ name, path }));
  await sendZip(request, response, inputs, { filename: 'photos.zip', method: 'store' });
}

async function upload(request, response, id, givenName) {
  const size = Number(request.headers['content-length']);
  if (Number.isNaN(size)) throw refusal(411, 'An upload must state its length.');
  if (size > MAX_PHOTO_MB * 1e6) throw refusal(413, `A photo may have ${MAX_PHOTO_MB} MB at most.`);
  if (!givenName || Buffer.byteLength(givenName) > MAX_NAME_BYTES)
    throw refusal(400, `A name must have 1 to ${MAX_NAME_BYTES} bytes.`);
  const photos = albums.get(id) ?? openAlbum(id);
  if (photos.length >= MAX_PHOTOS) throw refusal(413, `An album holds ${MAX_PHOTOS} photos at most.`);
  // The user's name goes into the archive, and never into a path on this machine.
  const photo = { name: freeName(givenName, photos), path: join(storage, randomUUID()), ready: false };
  photos.push(photo);
  try {
    await pipeline(request, createWriteStream(photo.path));
  } catch (error) {
    photos.splice(photos.indexOf(photo), 1);
    await rm(photo.path, { force: true });
    throw error;
  }
  photo.ready = true;
  answer(response, 201, photo.name);
}

function openAlbum(id) {
  if (albums.size >= MAX_ALBUMS) throw refusal(503, 'The server is full. Try again later.');
  const photos = [];
  albums.set(id, photos);
  setTimeout(() => {
    albums.delete(id);
    for (const { path } of photos) rm(path, { force: true }).catch(console.error);
  }, ALBUM_LIFE_MS);
  return photos;
}

/** A plain file name that no other photo of the album has, even where case does not count. */
function freeName(given, photos) {
  const { name: stem, ext } = parse(given.replace(/[/\\:\p{Cc}]|^\.+$/gu, '_'));
  for (let count = 1; ; count++) {
    const name = count === 1 ? stem + ext : `${stem} (${count})${ext}`;
    if (!photos.some((photo) => photo.name.toLowerCase() === name.toLowerCase())) return name;
  }
}

function answer(response, status, body, type = 'text/plain') {
  response.writeHead(status, { 'content-type': `${type}; charset=utf-8`, 'x-content-type-options': 'nosniff' });
  response.end(body);
}

async function route(request, response) {
  const { pathname, searchParams } = new URL(request.url, 'http://localhost');
  const reads = request.method === 'GET' || request.method === 'HEAD';
  const [, id, archive] = /^\/albums\/([\da-f-]{36})(\/photos\.zip)?$/.exec(pathname) ?? [];
  if (reads && pathname === '/') return answer(response, 200, page, 'text/html');
  if (reads && archive) return download(request, response, id);
  if (request.method === 'PUT' && id && !archive) return upload(request, response, id, searchParams.get('name'));
  throw refusal(404, 'There is no such page.');
}

const server = createServer((request, response) => {
  route(request, response).catch((error) => {
    if (!error.status && error.code !== 'ECONNRESET') console.error(error);
    if (!response.headersSent) answer(response, error.status ?? 500, error.status ? error.message : 'That failed.');
  });
});
server.on('error', (error) => {
  console.error(`${error.message}. Set PORT to choose another port.`);
  process.exit(1);
});
server.listen(Number(process.env.PORT ?? 8080), '127.0.0.1', () => {
  console.log(`Open http://127.0.0.1:${server.address().port}/`);
});
process.on('exit', () => rmSync(storage, { recursive: true, force: true }));
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => process.exit());
