// Unpacks a gzip file to standard output, through channels: node examples/gunzip.js FILE.gz
import { createGunzip } from 'node:zlib';
import { FileChannel, toReadableChannel, toWritableChannel, transfer } from 'zipflume/io';

const [path] = process.argv.slice(2);
if (!path) {
  console.error('Usage: node examples/gunzip.js FILE.gz');
  process.exit(2);
}

try {
  const file = await FileChannel.open(path);
  const gunzip = createGunzip();
  // A failure in either transfer destroys the gunzip stream, and so stops the other.
  await Promise.all([
    transfer(toReadableChannel(gunzip), toWritableChannel(process.stdout)),
    transfer(file, toWritableChannel(gunzip)),
  ]);
} catch (error) {
  console.error(`${error.code}: ${(error.cause ?? error).message}`);
  process.exitCode = 1;
}
