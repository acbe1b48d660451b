// What Redis holds about an archive in the making, besides its jobs. There is one record for each destination. Workers
// read it to learn whether their job is still wanted, and a coordinator to carry on where a killed one stopped.
import { createHash } from 'node:crypto';
import { type Address, urlOf } from '../s3/address.js';
import type { Redis } from './redis.js';

export interface RunState {
  /** The id of the attempt, which its jobs carry. */
  run: string;
  /** A digest of all that decides the pieces. */
  plan: string;
  jobs: number;
  /** The call that coordinates. The newest one takes over. */
  owner: string;
  /** Set once no more work is wanted, while what is left is being removed. */
  ended: boolean;
  /** The size of the pieces so far over that of their content, from which workers estimate where theirs will stand. */
  ratio: number;
  /** The upload that joins the pieces, once it has begun. */
  uploadId: string;
}

export class RunRecord {
  readonly #redis: Redis;
  readonly #key: string;

  constructor(redis: Redis, archive: Address) {
    this.#redis = redis;
    this.#key = redis.queue.toKey(`archive-${createHash('sha256').update(urlOf(archive)).digest('hex')}`);
  }

  async read(): Promise<Partial<RunState>> {
    const fields = await this.#redis.run((client) => client.hgetall(this.#key));
    return Object.fromEntries(Object.entries(fields).map(([name, text]) => [name, JSON.parse(text)]));
  }

  async update(changes: Partial<RunState>): Promise<void> {
    const fields = Object.entries(changes).map(([name, value]) => [name, JSON.stringify(value)]);
    await this.#redis.run((client) => client.hset(this.#key, Object.fromEntries(fields)));
  }

  async remove(): Promise<void> {
    await this.#redis.run((client) => client.del(this.#key));
  }
}
