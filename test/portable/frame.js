// Zips the samples in a frame that has a content security policy, and tells the page how that went.
import { zipBytes } from '../../dist/web/index.js';
import { watchWorkers } from './browser-cases.js';
import { sampleFiles } from './checks.js';

const workers = watchWorkers();
const warnings = [];
console.warn = (message) => warnings.push(message);
const outcome = await zipBytes(sampleFiles(), { reproducible: true }).then(
  (archive) => ({ archive }),
  ({ code, message }) => ({ error: `${code} ${message}` }),
);
parent.postMessage({ ...outcome, ...workers, warnings });
