// Installs a signed package over its previous version.
import { readFileSync } from 'node:fs';
import { install } from '../../dist/esm/index.js';

const [source, destination, publicKeyFile] = process.argv.slice(2);
await install(source, destination, { publicKey: readFileSync(publicKeyFile, 'utf8'), replace: true });
