// The browser's side of `#platform`, for pages, Web Workers and service workers.
import type { Environment } from '../../engine/write/settings.js';
import { fetchTransport } from '../fetch-transport.js';
import type { Transport } from '../types.js';
import { BlobStore } from './blob-store.js';

export * from './no-files.js';
export { createHost } from './web-workers.js';

declare const navigator: { hardwareConcurrency?: number };

/** A page cannot ask how much is left. A tab on a small phone can count on this much. */
const MEMORY_BYTES = 256 * 1024 * 1024;

export function availableCpus(): number {
  return navigator.hardwareConcurrency || 1;
}

export function availableMemory(): number {
  return MEMORY_BYTES;
}

export function heapLimit(): number {
  return (performance as { memory?: { jsHeapSizeLimit: number } }).memory?.jsHeapSizeLimit ?? Infinity;
}

export function environment(): Environment {
  return { windows: false, sourceDateEpoch: undefined };
}

export function createSpillStore(): BlobStore {
  return new BlobStore();
}

export const httpTransport: Transport = (...request) => fetchTransport((url, init) => fetch(url, init))(...request);

/** `fetch` has undone every encoding that the runtime knows. */
export async function decodeContent(): Promise<undefined> {
  return undefined;
}
