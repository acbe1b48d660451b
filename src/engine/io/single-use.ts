// Refuses a stream or generator that has been read before.
import { ZipError } from '../base/errors.js';

const taken = new WeakSet<object>();

/** A stream or generator that is read a second time gives nothing, which would pass for empty content. */
export function takeOnce(source: object, what: string): void {
  if (taken.has(source))
    throw new ZipError('INVALID_ARGUMENT', `${what} was used before. Create a new one for each use`);
  taken.add(source);
}

/** A collection gives a new iterator each time. A generator is its own, and so serves once. */
export function iterateOnce<T>(source: Iterable<T> | AsyncIterable<T>, what: string): Iterator<T> | AsyncIterator<T> {
  const iterator = Symbol.asyncIterator in source ? source[Symbol.asyncIterator]() : source[Symbol.iterator]();
  if (Object.is(iterator, source)) takeOnce(source, what);
  return iterator;
}
