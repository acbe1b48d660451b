// Zips a few small files from memory into memory again and again, and prints the warm time of one call.
// Arguments: where to leave the last archive, and the tool. The files are those of the current folder.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { timeWarmCall } from './warm-call.js';

const [archive, tool] = process.argv.slice(2);
const pairs = readdirSync('.').map((name) => [name, new Uint8Array(readFileSync(name))]);
const [zip, files] =
  tool === 'fflate'
    ? [(await import('fflate')).zipSync, Object.fromEntries(pairs)]
    : [(await import('../../dist/esm/index.js'))[tool === 'zipflume-sync' ? 'zipBytesSync' : 'zipBytes'], pairs];

const { result, callMilliseconds } = await timeWarmCall(() => zip(files));
writeFileSync(archive, result);
console.log(JSON.stringify({ callMilliseconds }));
