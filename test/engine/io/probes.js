// Sources and sinks that let a test see what was done to them.
import { setImmediate } from 'node:timers/promises';

/** Lets everything run that does not wait for a timer or for the system. */
export async function settle() {
  await setImmediate();
  await setImmediate();
}

export const never = () => new Promise(() => {});

/** Follows a promise: `state` is 'pending', 'resolved' or 'rejected', with `value` or `error`. */
export function watch(promise) {
  const seen = { state: 'pending' };
  promise.then(
    (value) => Object.assign(seen, { state: 'resolved', value }),
    (error) => Object.assign(seen, { state: 'rejected', error }),
  );
  return seen;
}

/** A channel that gives `bytes`, at most `step` at a time, and then ends or stalls. */
export function probeSource(bytes, { step = Number.POSITIVE_INFINITY, stall = false } = {}) {
  return {
    offset: 0,
    closes: 0,
    buffers: new Set(),
    async read(target) {
      this.buffers.add(target.buffer);
      const part = bytes.subarray(this.offset, this.offset + Math.min(step, target.length));
      if (part.length === 0 && stall) return never();
      target.set(part);
      this.offset += part.length;
      return part.length;
    },
    async close() {
      await setImmediate();
      this.closes++;
    },
  };
}

/** A channel that takes at most `step` bytes at a time, and records how it ended. */
export function probeSink(step = Number.POSITIVE_INFINITY) {
  const parts = [];
  return {
    endings: [],
    content: () => Buffer.concat(parts),
    async write(bytes) {
      await null;
      parts.push(Buffer.from(bytes.subarray(0, step)));
      return parts.at(-1).length;
    },
    async close() {
      this.endings.push('close');
    },
    async abort(reason) {
      this.endings.push(reason);
    },
  };
}
