// Prints how long after the start of this process the first file could be read.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { installProgressive } from '../../dist/esm/index.js';

const [url, destination, publicKeyFile, firstName] = process.argv.slice(2);
const app = await installProgressive(url, destination, { publicKey: readFileSync(publicKeyFile, 'utf8') });
const early = await app.read(firstName);
const firstFileSeconds = performance.now() / 1000;
await app.done;
if (!readFileSync(join(destination, firstName)).equals(early)) throw new Error(`The early ${firstName} is wrong`);
console.log(JSON.stringify({ firstFileSeconds }));
