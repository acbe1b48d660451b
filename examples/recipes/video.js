// examples/recipes/video.js
import { createServer } from 'node:http';
import { sendEntry, ZipReader } from 'zipflume';

/** Serves each entry of the archive at its name. `source` is a path or a URL. */
export async function createArchiveServer(source) {
  const reader = await ZipReader.open(source);
  const server = createServer(async (request, response) => {
    try {
      const name = decodeURIComponent(request.url.slice(1).split('?')[0]);
      await sendEntry(request, response, reader.get(name));
    } catch (error) {
      const isMissing = error.code === 'ENTRY_NOT_FOUND' || error instanceof URIError;
      if (!isMissing) console.error(error);
      if (!response.headersSent) response.writeHead(isMissing ? 404 : 500).end();
    }
  });
  return server.on('close', () => reader.close());
}
