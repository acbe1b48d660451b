// Random access to a file on a web server, for reading single entries and for delta updates.

import { concat, copyOf } from '../engine/base/bytes.js';
import { copyOptions } from '../engine/base/copy-options.js';
import { ZipError } from '../engine/base/errors.js';
import type { RandomAccessChannel } from '../engine/io/channel.js';
import { checkAmount, checkBytes, closedError } from '../engine/io/checks.js';
import { describeUrl } from '../platform/urls.js';
import { continueDownload, type Download } from './download.js';
import { Operation } from './operation.js';
import type { ClientOptions, HttpOptions } from './options.js';
import { probe, tailStart } from './probe.js';
import { Remote } from './remote.js';
import { ResumingRead } from './resume.js';
import type { Version } from './version.js';

interface Opened {
  remote: Remote;
  version: Version;
  size: number;
  /** The end of the file, which the first read brought. */
  kept: { start: number; bytes: Uint8Array };
  signal: AbortSignal | undefined;
}

/** Opens a URL for random access or, if its server sends no ranges, hands over the download that has begun. */
export async function openHttp(
  url: string | URL,
  options: ClientOptions = {},
): Promise<{ channel: HttpChannel } | { download: Download }> {
  const remote = new Remote(url, options);
  const operation = new Operation(options.signal);
  try {
    const found = await probe(remote, operation.signal);
    if ('whole' in found) return { download: await continueDownload(remote, found.whole, operation) };
    const { version, size, reply } = found;
    const wanted = { version, start: tailStart(size), end: size, reply, needsProof: false };
    const parts: Uint8Array[] = [];
    for await (const chunk of new ResumingRead(remote, wanted, operation.signal)) parts.push(chunk);
    operation.finish();
    const kept = { start: wanted.start, bytes: concat(parts) };
    return { channel: HttpChannel.of({ remote, version, size, kept, signal: options.signal }) };
  } catch (error) {
    operation.cancel(error);
    throw error;
  }
}

/**
 * A file on a web server, read by ranges. Each read is one request, resumed if it breaks; the last 80 KiB are kept from
 * opening. Once the file changes on the server, reads reject with `SOURCE_CHANGED`.
 *
 * @example
 * ```js
 * import { HttpChannel } from 'zipflume/io';
 *
 * const channel = await HttpChannel.open('https://example.com/app.zip');
 * const start = new Uint8Array(4);
 * await channel.readAt(start, 0);
 * console.log(start.join()); // → 80,75,3,4
 * await channel.close();
 * ```
 */
export class HttpChannel implements RandomAccessChannel {
  readonly #file: Opened;
  readonly #closing = new AbortController();

  private constructor(file: Opened) {
    this.#file = file;
  }

  /** @internal */
  static of(file: Opened): HttpChannel {
    return new HttpChannel(file);
  }

  /** Opens an http(s) URL. It rejects with `HTTP_ERROR` if the server sends no ranges. */
  static async open(url: string | URL, options: HttpOptions = {}): Promise<HttpChannel> {
    const opened = await openHttp(url, copyOptions(options));
    if ('channel' in opened) return opened.channel;
    opened.download.cancel();
    const problem = opened.download.totalBytes === 0 ? 'it is empty' : 'the server only sends it whole. Download it';
    throw new ZipError('HTTP_ERROR', `Cannot read ${describeUrl(url)} by ranges: ${problem}`);
  }

  /** The bytes of content that have come over the network so far. */
  get bytesReceived(): number {
    return this.#file.remote.bytesReceived;
  }

  /** The length of the file when it was opened. */
  async size(): Promise<number> {
    return this.#file.size;
  }

  /** Fills `target` from `position` on, and resolves to the count, which is less only at the end of the file. */
  async readAt(target: Uint8Array, position: number): Promise<number> {
    checkBytes('the target', target);
    let count = 0;
    for await (const chunk of this.readRange(position, position + target.length)) {
      target.set(chunk, count);
      count += chunk.length;
    }
    return count;
  }

  /** The bytes from `start` up to `end`, or to the end of the file if that is sooner, in chunks the caller may keep. */
  readRange(start: number, end: number): AsyncIterable<Uint8Array> {
    checkAmount('the start', start);
    const stop = checkAmount('the end', Math.min(end, this.#file.size));
    return {
      [Symbol.asyncIterator]: () => {
        const operation = new Operation(this.#file.signal, this.#closing.signal);
        return operation.deliver(this.#chunks(start, stop, operation.signal));
      },
    };
  }

  /** Ends the requests under way. */
  async close(): Promise<void> {
    this.#closing.abort(closedError('channel'));
  }

  /** The same as `close`. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  async *#chunks(start: number, end: number, signal: AbortSignal): AsyncGenerator<Uint8Array> {
    const { remote, version, size, kept } = this.#file;
    const beforeKept = { version, start, end: Math.min(end, kept.start), needsProof: false };
    if (start < beforeKept.end) yield* new ResumingRead(remote, beforeKept, signal);
    if (end > kept.start && start < size)
      yield copyOf(kept.bytes.subarray(Math.max(0, start - kept.start), end - kept.start));
  }
}
