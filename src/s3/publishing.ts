// The last request for a new object, which makes it appear. It must not replace what it may not, also in a store that
// takes no conditions, and it must know its own object when the reply was lost.
import { withRemedy, ZipError } from '../engine/base/errors.js';
import { option, remedy } from '../engine/base/remedies.js';
import { ignore } from '../engine/io/waiting.js';
import { type Address, describe } from './address.js';
import type { Attempt, RequestOf } from './attempt.js';
import { isUnsupported, statusOf, writeFailure } from './failures.js';
import type { Store } from './store.js';
import { bareEtag, changed, findObject, type StoredObject } from './stored-object.js';
import type { S3ObjectParams } from './types.js';

export interface ObjectTarget {
  store: Store;
  address: Address;
  params: S3ObjectParams;
  /** Whether an object that is already there may go. */
  replace: boolean;
  /** The option that would allow that, for the error. Default: `force`. */
  replaceOption?: string;
  /** If the new object is made from the old one, gives the ETag of the version that was read. No other may go. */
  etagRead?: (() => Promise<string>) | undefined;
}

type WriteCondition = { IfNoneMatch?: '*'; IfMatch?: string };

function objectExists({ address, replaceOption = 'force' }: ObjectTarget): ZipError {
  const error = new ZipError('DESTINATION_EXISTS', `${describe(address)} already exists.`);
  return withRemedy(error, remedy`To replace it, use ${option(replaceOption)}.`);
}

/** False also for whoever may only write, and so relies on the condition of the last request. */
export async function isTaken(store: Store, address: Address, signal?: AbortSignal): Promise<boolean> {
  const isListed = async (): Promise<boolean> => {
    const input = { Bucket: address.bucket, Prefix: address.key, MaxKeys: 1 };
    return (await store.send('ListObjectsV2', input, signal)).Contents?.[0]?.Key === address.key;
  };
  return (
    findObject(store, address, signal)
      // An object that is encrypted otherwise than the request says cannot be looked at.
      .then(Boolean, (error) => (statusOf(error) === 400 ? isListed() : Promise.reject(error)))
      .catch((error) => (statusOf(error) === 403 ? false : Promise.reject(writeFailure(address, error))))
  );
}

/** Refuses an existing object before any work is done. */
export async function checkVacant(target: ObjectTarget, signal?: AbortSignal): Promise<void> {
  if (!target.replace && (await isTaken(target.store, target.address, signal))) throw objectExists(target);
}

export interface LastRequest<Name extends 'PutObject' | 'CompleteMultipartUpload'> {
  operation: Name;
  input: RequestOf<Name>;
  /** Whether this object is the one that the request would make. `error` is how its last try ended. */
  made(found: StoredObject, error: unknown): Promise<boolean>;
}

/** Resolves to the object's ETag. The signal never breaks a try off, so no object appears after a reported failure. */
export async function publish<Name extends 'PutObject' | 'CompleteMultipartUpload'>(
  target: ObjectTarget,
  { operation, input, made }: LastRequest<Name>,
  signal: AbortSignal,
): Promise<string> {
  const { store, address } = target;
  const etagRead = await target.etagRead?.();
  const conflict = (): ZipError => (etagRead ? changed(address, 'replaced') : objectExists(target));
  const checkByLooking = async (): Promise<void> => {
    if (!etagRead) return checkVacant(target, signal);
    if (bareEtag((await findObject(store, address, signal))?.etag) !== bareEtag(etagRead)) throw conflict();
  };

  const send = async (condition?: WriteCondition): Promise<string> => {
    const sent = { requests: 0 };
    const once = (attempt: Attempt): Promise<{ ETag?: string | undefined }> =>
      attempt.send(operation, { ...input, ...condition });
    try {
      return (await store.repeat(address.bucket, once, { signal, finishesTry: true, sent })).ETag ?? '';
    } catch (error) {
      if (sent.requests > 1 && !signal.aborted) {
        // An earlier try may have succeeded, and only its reply been lost.
        const found = await findObject(store, address, signal).catch(ignore);
        if (found && (await made(found, error).catch(ignore))) return found.etag;
      }
      if (condition && statusOf(error) === 412) {
        if (!condition.IfMatch?.includes('"')) throw conflict();
        // Ceph 16 finds no match while the ETag is in its quotes.
        await checkByLooking();
        return send({ IfMatch: bareEtag(condition.IfMatch) });
      }
      // Amazon ends an upload that met a conflict, and knows no If-Match for an object that is gone.
      if (condition && [404, 409].includes(statusOf(error) ?? 0)) await checkByLooking();
      throw error;
    }
  };
  if (target.replace && !etagRead) return send();

  const ability = `conditional ${operation}` as const;
  return store.trying(address.bucket, ability, async () => {
    // Some stores take a condition and ignore it, and an edit in place is rare enough to look as well.
    if (etagRead) await checkByLooking();
    if (store.can(address.bucket, ability) !== false) {
      try {
        const etag = await send(etagRead ? { IfMatch: etagRead } : { IfNoneMatch: '*' });
        store.learn(address.bucket, ability, true);
        return etag;
      } catch (error) {
        if (!isUnsupported(error)) throw error;
      }
    }
    await checkByLooking();
    const etag = await send();
    store.learn(address.bucket, ability, false);
    return etag;
  });
}
