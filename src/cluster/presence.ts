// How a coordinator knows that a queue has workers: each keeps a key from expiring. Redis's own list of clients is
// open only to its administrators, and does not tell one database from another.
import { ignore } from '../engine/io/waiting.js';
import type { Redis } from './redis.js';

const RENEW_EVERY_MS = 1000;
const EXPIRES_AFTER_MS = 5000;

const keyOf = (redis: Redis): string => redis.queue.toKey('worker-present');

/** Resolves, once the worker is known, to a function that stops telling of it. */
export async function announceWorker(redis: Redis): Promise<() => void> {
  let isRenewing = false;
  const renew = (): Promise<unknown> => redis.run((client) => client.set(keyOf(redis), 1, { PX: EXPIRES_AFTER_MS }));
  await renew();
  const timer = setInterval(() => {
    // While Redis is away, commands wait for it, and must not pile up.
    if (isRenewing) return;
    isRenewing = true;
    renew()
      .catch(ignore)
      .then(() => {
        isRenewing = false;
      });
  }, RENEW_EVERY_MS);
  return () => clearInterval(timer);
}

export async function hasWorker(redis: Redis): Promise<boolean> {
  return (await redis.run((client) => client.get(keyOf(redis)))) !== null;
}
