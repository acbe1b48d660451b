// The usual installer in Node: verify and decrypt while downloading to a file, then extract that file.
import { createDecipheriv, createVerify } from 'node:crypto';
import { createWriteStream, readFileSync } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import extract from 'extract-zip';

const [url, dir, publicKeyFile, keyFile, iv] = process.argv.slice(2);
const key = Buffer.from(readFileSync(keyFile, 'utf8').trim(), 'hex');
const verifier = createVerify('sha256');

async function* verifying(chunks) {
  for await (const chunk of chunks) {
    verifier.update(chunk);
    yield chunk;
  }
}

const signature = Buffer.from(await (await fetch(`${url}.sig`)).arrayBuffer());
const decipher = createDecipheriv('aes-256-cbc', key, Buffer.from(iv, 'hex'));
await pipeline(verifying((await fetch(url)).body), decipher, createWriteStream('package.zip'));
if (!verifier.verify(readFileSync(publicKeyFile), signature)) throw new Error('The signature does not match');
await extract('package.zip', { dir });
