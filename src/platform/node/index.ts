// Node's side of `#platform`. The HTTP client is loaded on first use, since most runs never need it.
import workerSource from 'embedded:worker';
import type { OpenSource } from '../../engine/io/source.js';
import type { Host } from '../../engine/pool/host.js';
import type { Transport } from '../types.js';
import { jobFiles } from './job-files.js';
import { SpillStore } from './spill-store.js';
import { nodeHost } from './worker-threads.js';

export { filesBehind, openFileDestination } from './file-destination.js';
export { openFileSource } from './file-source.js';
export { globOfNames, inspectPath, locateInput, resolveFolder } from './input-paths.js';
export { loadFile } from './job-files.js';
export { exists, isSameFile, streamFile, toPath } from './paths.js';
export { availableCpus, availableMemory, environment, heapLimit } from './system.js';
export { rootEntry, walk } from './walk.js';

export function createHost(): Host {
  return nodeHost(workerSource, jobFiles);
}

export function createSpillStore(): SpillStore {
  return new SpillStore();
}

export async function loadGitignore(cwd: string): Promise<(path: string, isFolder: boolean) => boolean> {
  return (await import('./gitignore.js')).gitignoreFrom(cwd);
}

export const httpTransport: Transport = async (...request) =>
  (await import('./http-transport.js')).nodeTransport(...request);

export async function decodeContent(
  chunks: AsyncIterable<Uint8Array>,
  encoding: string,
  signal: AbortSignal,
): Promise<OpenSource | undefined> {
  return (await import('./content-encoding.js')).decodeContent(chunks, encoding, signal);
}
