// Opens whatever an archive is to be read from.

import type { FileHandle } from 'node:fs/promises';
import { createSpillStore, openFileSource } from '#platform';
import { invalidArgument } from '../engine/base/arguments.js';
import { copyOf } from '../engine/base/bytes.js';
import { readError } from '../engine/base/errors.js';
import type { RandomAccessChannel } from '../engine/io/channel.js';
import { hasMethod } from '../engine/io/checks.js';
import { MemoryChannel } from '../engine/io/memory-channel.js';
import { blobChannel } from '../engine/io/random-access.js';
import { writeAll } from '../engine/io/sink.js';
import { type ByteSource, bytesOf, isBlob, isByteSource, openSource } from '../engine/io/source.js';
import type { Lane } from '../engine/pool/lane.js';
import type { ContextOptions, DecodeOptions, ReadContext } from '../engine/read/options.js';
import type { Download } from '../http/download.js';
import type { HttpOptions } from '../http/options.js';
import { isFileHandle, isHttpUrl, isPath } from '../platform/paths.js';
import type { WorkOptions } from '../platform/threads.js';
import type { SeekableSource } from '../platform/types.js';
import type { SalvageOptions } from './losses.js';

/** A path, an http(s) URL, bytes, a Blob, a stream or a channel. A `FileHandle` or channel with random access stays open. */
export type ZipSource = string | URL | FileHandle | RandomAccessChannel | Exclude<ByteSource, string>;

/** Options of every call that reads an archive. */
export interface ReadOptions extends DecodeOptions, HttpOptions, WorkOptions {}

/** A package is installed whole or not at all. */
export function salvages({ salvage, unambiguous }: ReadOptions & ContextOptions & SalvageOptions): boolean {
  return Boolean(salvage) && !unambiguous;
}

export interface StreamSource {
  /** They stay valid. */
  chunks: AsyncIterable<Uint8Array>;
  close(): Promise<void>;
}

const keepOpen = async (): Promise<void> => {};

/** A stream is watched before this returns. Whatever waits on the source fails when the lane stops. */
export async function openArchiveSource(
  source: ZipSource,
  options: HttpOptions,
  lane: Lane,
): Promise<SeekableSource | StreamSource> {
  if (isHttpUrl(source)) return openUrl(source, options, lane);
  if (isPath(source) || isFileHandle(source)) {
    const file = await openFileSource(source, lane, salvages(options));
    return 'stream' in file ? streamSource(file.stream, lane) : file;
  }
  if (hasMethod(source, 'readAt'))
    return { channel: withOwnErrors(source as RandomAccessChannel, lane), close: keepOpen };
  if (!isByteSource(source))
    throw invalidArgument('The source', 'a path, a URL, bytes, a Blob, a stream or a channel', source);
  const bytes = bytesOf(source);
  if (bytes) return memorySource(bytes);
  return isBlob(source) ? { channel: blobChannel(source), close: keepOpen } : streamSource(source, lane);
}

function memorySource({ buffer, byteOffset, length }: Uint8Array): SeekableSource {
  // A plain array, because views of a Node Buffer are slower to make.
  const bytes = new Uint8Array(buffer, byteOffset, length);
  return { channel: new MemoryChannel(bytes), bytes, close: keepOpen };
}

/** A caller's channel may throw anything, or never answer. */
function withOwnErrors(channel: RandomAccessChannel, lane: Lane): RandomAccessChannel {
  const call = <T>(step: () => Promise<T>): Promise<T> =>
    lane.guard(Promise.resolve().then(step)).catch((error) => Promise.reject(readError(error, 'the archive')));
  const { readRange } = channel;
  const openRange = (start: number, end: number): AsyncIterable<Uint8Array> => {
    try {
      return streamSource(readRange?.call(channel, start, end) ?? [], lane).chunks;
    } catch (error) {
      throw readError(error, 'the archive');
    }
  };
  return {
    size: () => call(async () => checkSize(await channel.size())),
    readAt: (target, position) => call(() => channel.readAt(target, position)),
    ...(readRange && { readRange: openRange }),
  };
}

function checkSize(size: number): number {
  if (Number.isSafeInteger(size) && size >= 0) return size;
  throw invalidArgument("The channel's size", 'a whole number of bytes', size);
}

function streamSource(stream: ByteSource, lane: Lane): StreamSource {
  const source = openSource(stream);
  const unwatch = lane.onStop((error) => source.cancel(error));
  const close = async (): Promise<void> => {
    unwatch();
    await source.return?.();
  };
  const iterator: AsyncIterator<Uint8Array> = {
    async next() {
      const next = await source.next().catch((error) => Promise.reject(readError(error, 'the archive')));
      // A source may reuse its buffer.
      return next.done ? next : { value: copyOf(next.value) };
    },
    return: () => close().then(() => ({ done: true, value: undefined })),
  };
  return { chunks: { [Symbol.asyncIterator]: () => iterator }, close };
}

async function openUrl(url: string | URL, options: HttpOptions, lane: Lane): Promise<SeekableSource | StreamSource> {
  const { openHttp } = await import('../http/http-channel.js');
  const opened = await openHttp(url, { ...options, signal: lane.signal });
  if ('channel' in opened) return { channel: opened.channel, close: () => opened.channel.close() };
  return downloadSource(opened.download);
}

/** Like `openArchiveSource` for a URL, but with one request for the whole file. */
export async function openWholeUrl(url: ZipSource, options: HttpOptions, lane: Lane): Promise<StreamSource> {
  const { download } = await import('../http/download.js');
  return downloadSource(await download(url as string | URL, { ...options, signal: lane.signal }));
}

function downloadSource(download: Download): StreamSource {
  return { chunks: download.chunks, close: async () => download.cancel() };
}

/** A stream is first read to its end, into memory or a temporary file. */
export async function makeSeekable(
  source: SeekableSource | StreamSource,
  context: ReadContext,
): Promise<SeekableSource> {
  if ('channel' in source) return source;
  const spill = createSpillStore();
  try {
    let length = 0;
    for await (const chunk of source.chunks) {
      length += chunk.length;
      context.enforce('maxSize', length - context.limits.maxDirectorySize);
      await writeAll(spill, chunk);
    }
    return { channel: spill, close: () => spill.close() };
  } catch (error) {
    await spill.close();
    throw error;
  } finally {
    await source.close();
  }
}
