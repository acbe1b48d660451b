// Continues a response that broke, and makes sure that all its pieces are of one version of the file.

import { quote, ZipError } from '../engine/base/errors.js';
import { ignore } from '../engine/io/waiting.js';
import type { Remote, Reply } from './remote.js';
import { mayPass, needsNewStart, Retries } from './retry.js';
import { hasChanged, rangeCondition, spanOf, type Version } from './version.js';

export interface Wanted {
  version: Version;
  start: number;
  /** Exclusive. Undefined asks for all the rest. */
  end: number | undefined;
  /** A response that is already open. */
  reply?: Reply;
  /** Whether to stop rather than join two responses that no validator proves to be of one version. */
  needsProof: boolean;
}

/** Less than this between two failures is not progress, or a server that sends a byte at a time would be tried forever. */
const PROGRESS_BYTES = 16 * 1024;

/** A part of one version of a remote file, fetched in as many requests as it takes. */
export class ResumingRead {
  readonly #remote: Remote;
  readonly #wanted: Wanted;
  readonly #signal: AbortSignal;
  #position: number;
  #end: number;

  constructor(remote: Remote, wanted: Wanted, signal: AbortSignal) {
    this.#remote = remote;
    this.#wanted = wanted;
    this.#signal = signal;
    this.#position = wanted.start;
    this.#end = wanted.end ?? wanted.version.size ?? Number.POSITIVE_INFINITY;
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<Uint8Array> {
    const retries = new Retries(this.#remote.retries, this.#signal);
    let { reply } = this.#wanted;
    do {
      const before = this.#position;
      try {
        reply ??= await this.#request();
        if (reply) yield* this.#chunksOf(reply);
      } catch (error) {
        reply?.cancel();
        if (this.#position - before >= PROGRESS_BYTES) retries.reset();
        if (retries.allows(error) && this.#wanted.needsProof && !this.#wanted.version.proof) {
          throw needsNewStart(error, 'The server gives no ETag or date to resume by');
        }
        await retries.after(error);
      }
      reply = undefined;
    } while (this.#position < this.#end);
  }

  /** Undefined when it turns out that nothing is left. */
  async #request(): Promise<Reply | undefined> {
    const { version } = this.#wanted;
    const end = this.#wanted.end ?? (version.statesRanges ? undefined : version.size);
    const range = `bytes=${this.#position}-${end === undefined ? '' : end - 1}`;
    const condition = this.#remote.inBrowser ? undefined : rangeCondition(version);
    const headers = { range, ...(condition && { 'if-range': condition }) };
    const reply = await this.#remote.get(headers, [206, 412, 416], this.#signal);
    if (reply.status < 400 && !hasChanged(version, reply)) return reply;
    reply.cancel();
    // A body of unstated length can break after its last byte.
    const found = reply.header('content-range');
    const endsHere = found ? found === `bytes */${this.#position}` : reply.hidesHeaders && reply.status === 416;
    const complete = version.size === undefined && endsHere;
    if (!complete || hasChanged(version, reply)) throw this.#changed();
    this.#end = this.#position;
    return undefined;
  }

  async *#chunksOf(reply: Reply): AsyncGenerator<Uint8Array> {
    const span = spanOf(reply);
    const stated = span?.end ?? Number.POSITIVE_INFINITY;
    if (!span || span.start > this.#position || (reply.status === 206 && stated <= this.#position)) {
      const found = quote(reply.header('content-range') ?? '');
      throw this.#remote.misbehaved(`was asked for the bytes from ${this.#position}, but sent Content-Range ${found}`);
    }
    this.#end = Math.min(this.#end, span.size ?? this.#end);
    const stop = Math.min(stated, this.#end);
    // A server may start earlier than it was asked to, or ignore the range. What was already delivered is skipped.
    let offset = span.start;
    while (offset < stop) {
      const chunk = await reply.read();
      if (!chunk) return this.#endedAt(offset, stop);
      const fresh = chunk.subarray(this.#position - offset, stop - offset);
      offset += chunk.length;
      this.#position += fresh.length;
      if (fresh.length > 0) yield fresh;
    }
    if (offset > stated) throw this.#remote.misbehaved(`sent more than the ${stated - span.start} bytes it announced`);
    // Reading the end of the body keeps the connection for the next request.
    const ended = offset === stated && reply.header('content-length') && !(await reply.read().catch(ignore));
    if (!ended) reply.cancel();
  }

  #endedAt(offset: number, expected: number): void {
    if (expected === Number.POSITIVE_INFINITY && offset === this.#position) {
      this.#end = offset;
      return;
    }
    const problem = `the response ended early, at byte ${offset}`;
    throw mayPass(new ZipError('NETWORK_FAILED', `Cannot download ${this.#remote.name}: ${problem}`));
  }

  #changed(): ZipError {
    return new ZipError('SOURCE_CHANGED', `${this.#remote.name} changed on the server while it was read. Start again`);
  }
}
