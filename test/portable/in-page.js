// Runs the cases in a page, and posts the results to the fixture server. Bundlers and an import map resolve `zipflume`.
import * as zf from 'zipflume';
import * as io from 'zipflume/io';
import { browserCases, watchWorkers } from './browser-cases.js';
import { cases, casesWithoutNode } from './cases.js';
import { runCases } from './checks.js';

const query = new URLSearchParams(location.search);
const context = { zf, io, origin: location.origin, otherOrigin: query.get('other'), workers: watchWorkers() };
const [onWorkers] = Object.entries(browserCases);
// A bundle is the same code, so it has only to show that workers start and that what loads on demand is found.
const inBrowser = query.has('bundled') ? Object.fromEntries([onWorkers]) : browserCases;

runCases({ ...cases, ...casesWithoutNode, ...inBrowser }, context).then((results) =>
  fetch('/results', { method: 'POST', body: JSON.stringify(results) }),
);
