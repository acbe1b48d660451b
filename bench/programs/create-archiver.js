// Zips the current folder with archiver.
import { createWriteStream } from 'node:fs';
import { ZipArchive } from 'archiver';

const [path, level] = process.argv.slice(2);
const archive = new ZipArchive(level ? { zlib: { level: Number(level) } } : {});
archive.pipe(createWriteStream(path));
archive.directory('.', false);
await archive.finalize();
