// Answers one address with an archive. A service worker can neither start workers nor load code on demand.
import { zipResponse } from '../../dist/web/index.js';
import { sampleFiles } from './checks.js';

addEventListener('activate', (event) => event.waitUntil(clients.claim()));
addEventListener('fetch', (event) => {
  const { request } = event;
  if (request.url.endsWith('/from-service-worker.zip')) event.respondWith(zipResponse(sampleFiles(), { request }));
});
