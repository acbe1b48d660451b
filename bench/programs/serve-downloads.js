// Serves a folder as a ZIP with one library. /usage gives this process's peak memory and open descriptors.
import { readdirSync, readFileSync } from 'node:fs';
import { listen } from './listen.js';

const SENDERS = {
  async zipflume() {
    const { sendZip } = await import('../../dist/esm/index.js');
    return (request, response) =>
      sendZip(request, response, '.', { filename: 'photos.zip' }).catch((error) => {
        if (!request.socket.destroyed) console.error(error);
        response.destroy();
      });
  },
  async archiver() {
    const { ZipArchive } = await import('archiver');
    return (_request, response) => {
      const archive = new ZipArchive();
      archive.on('error', () => response.destroy());
      response.on('close', () => archive.abort());
      archive.pipe(response);
      archive.directory('.', false).finalize();
    };
  },
};

function usage() {
  // Not resourceUsage().maxRSS, which starts from the parent's figure.
  const peakKibibytes = /VmHWM:\s*(\d+)/.exec(readFileSync('/proc/self/status', 'utf8'))[1];
  return { peakBytes: peakKibibytes * 1024, descriptors: readdirSync('/proc/self/fd').length };
}

const [tool, folder] = process.argv.slice(2);
const send = await SENDERS[tool]();
process.chdir(folder);
listen((request, response) =>
  request.url === '/usage' ? response.end(JSON.stringify(usage())) : send(request, response),
);
