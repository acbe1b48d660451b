// A Cloudflare Worker. One request runs one case, so that whatever a call leaves behind meets the next request.
import * as zf from 'zipflume';
import * as io from 'zipflume/io';
import { cases, casesWithoutNode } from './cases.js';
import { runCases, sampleFiles, table } from './checks.js';

const ALL = { ...cases, ...casesWithoutNode };

function* repeat(piece, count) {
  for (let index = 0; index < count; index++) yield piece;
}

const ROUTES = {
  '/case': async (_, query) =>
    Response.json(
      await runCases({ [query.get('name')]: ALL[query.get('name')] }, { zf, io, origin: query.get('origin') }),
    ),
  '/samples.zip': (request) => zf.zipResponse(sampleFiles(), { request, reproducible: true }),
  '/stored.zip': (request) => zf.zipResponse(sampleFiles(), { request, method: 'store' }),
  async '/entry'(request, query) {
    const reader = await zf.ZipReader.open(query.get('url'));
    // Cloudflare, and Miniflare after it, compresses text anew.
    return zf.entryResponse(reader.get(query.get('name')), { request, contentType: 'application/octet-stream' });
  },
  async '/sizes'(_, query) {
    const sizes = [];
    for (const entry of (await zf.ZipReader.open(query.get('url'))).entries) sizes.push((await entry.bytes()).length);
    return Response.json(sizes);
  },
  '/large.zip': (request, query) =>
    zf.zipResponse(
      { name: 'large.csv', data: repeat(table(70_000), Number(query.get('megabytes'))) },
      { request, level: 1 },
    ),
  async '/measure'(request) {
    let size = 0;
    for await (const entry of zf.readZipStream(request.body))
      for await (const piece of entry.stream()) size += piece.length;
    return Response.json(size);
  },
  // The request ends while its call still has jobs waiting.
  '/abandon'() {
    zf.zipBytes(sampleFiles());
    return new Response('left');
  },
};

export default {
  fetch(request) {
    const { pathname, searchParams } = new URL(request.url);
    return ROUTES[pathname](request, searchParams);
  },
};
