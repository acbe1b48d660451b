// A package or its patches on a web server, read so that no byte comes needlessly: the one probe brings the start of the
// file, which says what it is, and every later request is for exactly the range that is wanted.

import { concat, copyOf } from '../engine/base/bytes.js';
import type { RandomAccessChannel } from '../engine/io/channel.js';
import { joinPieces } from '../engine/io/random-access.js';
import type { ArchiveSource } from '../engine/read/location.js';
import { continueDownload, type Download, download, requestWhole } from '../http/download.js';
import { Operation } from '../http/operation.js';
import type { HeaderMap, HttpOptions } from '../http/options.js';
import { Remote } from '../http/remote.js';
import { ResumingRead } from '../http/resume.js';
import { Retries } from '../http/retry.js';
import { type Version, versionOf } from '../http/version.js';

/** Holds a manifest's signature, or the end records and a directory of some fifty entries. */
export const EDGE_BYTES = 4096;
/** How servers refuse a range that they do not understand, or one of an empty file. */
const REFUSALS = [400, 405, 416, 501];

type Chunks = AsyncIterable<Uint8Array>;

/** Stands between a file and the network. It gives the bytes that it has, and calls `fetch` for the others. */
export type RangeStore = (start: number, end: number, fetch: (start: number, end: number) => Chunks) => Chunks;

export interface RemoteFileOptions extends HttpOptions {
  /** Hears of the bytes that come over the network. */
  onBytes(count: number): void;
  /** Takes the server for one without ranges, as mirrors that disagree on a validator must be taken. */
  avoidRanges?: boolean;
}

export class RemoteFile implements RandomAccessChannel {
  /** The first bytes, and all of a short file. */
  head: Uint8Array = new Uint8Array(0);
  /** Only a server without ranges may leave it unstated. */
  length: number | undefined;
  store: RangeStore | undefined;
  /** Set if the server sends ranges. */
  #version: Version | undefined;
  /** What follows `head` in the answer of a server without ranges. */
  #rest: AsyncIterator<Uint8Array> | undefined;
  #download: Download | undefined;
  #tail: Uint8Array = new Uint8Array(0);
  readonly #remote: Remote;
  readonly #options: RemoteFileOptions;
  readonly #lifetime: Operation;

  private constructor(
    readonly url: string | URL,
    options: RemoteFileOptions,
  ) {
    this.#options = options;
    this.#remote = new Remote(url, options);
    this.#lifetime = new Operation(options.signal);
  }

  /** Always `close` the result. `retries` is for the first answer, if that deserves less patience than the rest. */
  static async open(url: string | URL, options: RemoteFileOptions, retries?: number): Promise<RemoteFile> {
    const file = new RemoteFile(url, options);
    try {
      await file.#probe(retries ?? file.#remote.retries);
      return file;
    } catch (error) {
      await file.close();
      throw error;
    }
  }

  /** The URL, quoted and without its secrets. */
  get name(): string {
    return this.#remote.name;
  }

  /** Whether `readRange` and `readAt` can be used. */
  get hasRanges(): boolean {
    return this.#version !== undefined || this.head.length === this.length;
  }

  async size(): Promise<number> {
    return this.length as number;
  }

  async readAt(target: Uint8Array, position: number): Promise<number> {
    let count = 0;
    for await (const chunk of this.readRange(position, position + target.length)) {
      target.set(chunk, count);
      count += chunk.length;
    }
    return count;
  }

  readRange(start: number, end: number): Chunks {
    return {
      [Symbol.asyncIterator]: () => {
        const operation = new Operation(this.#lifetime.signal);
        return operation.deliver(this.#chunks(start, Math.min(end, this.length as number), operation.signal));
      },
    };
  }

  /** From the first byte to the last, with any server. */
  async *readWhole(): AsyncGenerator<Uint8Array> {
    if (this.hasRanges) return yield* this.readRange(0, Number.POSITIVE_INFINITY);
    const rest = this.#rest;
    this.#rest = undefined;
    if (rest) yield copyOf(this.head);
    else this.#download = await download(this.url, { ...this.#options, signal: this.#lifetime.signal });
    yield* rest ? { [Symbol.asyncIterator]: () => rest } : this.#counted((this.#download as Download).chunks);
  }

  /** The bytes before `end`, with any server. It ends there, so that a reader cannot read ahead into the rest. */
  async *readStart(end: number): AsyncGenerator<Uint8Array> {
    let left = end;
    for await (const chunk of end <= this.head.length ? [copyOf(this.head)] : this.readWhole()) {
      const piece = chunk.subarray(0, left);
      left -= piece.length;
      yield piece;
      if (left === 0) return;
    }
  }

  /** Stops a server without ranges from sending on, while it is still open whether the rest is needed. */
  endDownload(): void {
    this.#download?.cancel();
    this.#rest = undefined;
  }

  /** Keeps the last bytes in memory, for the several small reads that find a directory. */
  async asArchive(): Promise<ArchiveSource> {
    const length = await this.size();
    this.#tail = await joinPieces(this.readRange(Math.max(length - EDGE_BYTES, 0), length));
    return { channel: this, tailBytes: EDGE_BYTES };
  }

  /** Keeps all bytes in memory, which gives ranges where the server has none. Its length must be known. */
  async holdWhole(): Promise<void> {
    this.head = await joinPieces(this.readWhole());
  }

  async close(): Promise<void> {
    this.#lifetime.cancel();
  }

  async #probe(retries: number): Promise<void> {
    const remote = this.#remote;
    const { signal } = this.#lifetime;
    const headers: HeaderMap = this.#options.avoidRanges ? {} : { range: `bytes=0-${EDGE_BYTES - 1}` };
    let reply = await new Retries(retries, signal).run(() => remote.get(headers, [206, ...REFUSALS], signal));
    const version = versionOf(reply);
    // A range of an encoded file is a piece of a gzip stream, which is no use alone.
    if (reply.status === 206 && !version.encoding && version.size !== undefined) {
      const wanted = { version, start: 0, end: Math.min(EDGE_BYTES, version.size), reply, needsProof: false };
      this.head = await joinPieces(this.#counted(new ResumingRead(remote, wanted, signal)));
      this.length = version.size;
      this.#version = version;
      return;
    }
    if (reply.status !== 200) {
      reply.cancel();
      reply = await requestWhole(remote, signal);
    }
    this.#download = await continueDownload(remote, reply, new Operation(signal));
    this.length = this.#download.totalBytes;
    const rest = this.#counted(this.#download.chunks);
    this.#rest = rest;
    while (this.head.length < EDGE_BYTES) {
      const { done, value } = await rest.next();
      if (done) {
        this.length = this.head.length;
        return;
      }
      this.head = concat([this.head, value]);
    }
  }

  async *#chunks(start: number, end: number, signal: AbortSignal): AsyncGenerator<Uint8Array> {
    const { head } = this;
    const tail = this.#tail;
    const tailStart = (this.length as number) - tail.length;
    const fetch = (from: number, to: number): Chunks => {
      const wanted = { version: this.#version as Version, start: from, end: to, needsProof: false };
      return this.#counted(new ResumingRead(this.#remote, wanted, signal));
    };
    if (start >= end) return;
    if (start < head.length) yield copyOf(head.subarray(start, end));
    const from = Math.max(start, head.length);
    const to = Math.min(end, tailStart);
    if (from < to) yield* this.store ? this.store(from, to, fetch) : fetch(from, to);
    const rest = Math.max(from, tailStart);
    if (rest < end) yield copyOf(tail.subarray(rest - tailStart, end - tailStart));
  }

  async *#counted(chunks: Chunks): AsyncGenerator<Uint8Array, undefined> {
    for await (const chunk of chunks) {
      this.#options.onBytes(chunk.length);
      yield chunk;
    }
  }
}
