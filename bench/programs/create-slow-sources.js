// create-slow-sources.js ARCHIVE PREFETCH: zips the current folder's files as sources that take 30 ms to open.
import { readdirSync, readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { zip } from '../../dist/esm/index.js';

const [archive, prefetch] = process.argv.slice(2);
const inputs = readdirSync('.').map((name) => ({ name, data: () => sleep(30).then(() => readFileSync(name)) }));
await zip(inputs, archive, { prefetch: Number(prefetch) });
