// Zips the current folder with yazl.
import { createWriteStream } from 'node:fs';
import yazl from 'yazl';
import { filesUnder } from './files.js';

const archive = new yazl.ZipFile();
archive.outputStream.pipe(createWriteStream(process.argv[2]));
for (const path of filesUnder('.')) archive.addFile(path, path);
archive.end();
