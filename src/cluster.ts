// The entry point `zipflume/cluster`: one archive from many machines. Every name here is kept in all later releases.

export type { ZipOnQueueOptions, ZipOnQueueResult } from './cluster/options.js';
export type { QueueOptions } from './cluster/redis.js';
export { type FinishedJob, type QueueWorker, type QueueWorkerOptions, startWorker } from './cluster/worker.js';
export { zipOnQueue } from './cluster/zip-on-queue.js';
