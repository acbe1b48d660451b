// Zips the current folder with Node's own ZIP API.
import { createWriteStream } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import zlib from 'node:zlib';
import { filesUnder } from './files.js';

await pipeline(zlib.zipFiles(filesUnder('.').map((path) => [path, path])), createWriteStream(process.argv[2]));
