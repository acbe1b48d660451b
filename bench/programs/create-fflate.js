// The asynchronous `zip` is fflate's parallel one: it gives each large file a thread.
import { readFileSync, writeFileSync } from 'node:fs';
import { promisify } from 'node:util';
import { zip } from 'fflate';
import { filesUnder } from './files.js';

const files = Object.fromEntries(filesUnder('.').map((path) => [path, readFileSync(path)]));
writeFileSync(process.argv[2], await promisify(zip)(files));
