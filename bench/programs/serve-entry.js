// Serves an archive's first entry. /decode decodes it and sends nothing, and /usage gives this process's CPU time so far.
import { sendEntry, ZipReader } from '../../dist/esm/index.js';
import { listen } from './listen.js';

const [entry] = (await ZipReader.open(process.argv[2])).entries;

listen(async (request, response) => {
  if (request.url === '/usage') {
    const { user, system } = process.cpuUsage();
    response.end(String((user + system) / 1e6));
  } else if (request.url === '/decode') {
    let length = 0;
    for await (const piece of entry.stream()) length += piece.length;
    response.end(String(length));
  } else await sendEntry(request, response, entry);
});
