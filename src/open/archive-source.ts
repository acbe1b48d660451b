// Opens whatever an archive is to be read from.
import { type FileHandle, stat } from 'node:fs/promises';
import { isFileHandle } from '../create/destination.js';
import { invalidArgument } from '../engine/base/arguments.js';
import { copyOf } from '../engine/base/bytes.js';
import { quote, readError, ZipError } from '../engine/base/errors.js';
import type { RandomAccessChannel } from '../engine/io/channel.js';
import { hasMethod } from '../engine/io/checks.js';
import { MemoryChannel } from '../engine/io/memory-channel.js';
import { blobChannel } from '../engine/io/random-access.js';
import { writeAll } from '../engine/io/sink.js';
import { type ByteSource, bytesOf, isBlob, isByteSource, openSource } from '../engine/io/source.js';
import { ignore } from '../engine/io/waiting.js';
import type { Lane } from '../engine/pool/lane.js';
import { type ArchiveSource, locateDirectory } from '../engine/read/locate.js';
import type { DecodeOptions, ReadContext } from '../engine/read/options.js';
import type { Download } from '../http/download.js';
import type { HttpOptions } from '../http/options.js';
import { blockingChannel } from '../platform/node/blocking-channel.js';
import { FileChannel } from '../platform/node/file-channel.js';
import { SpillStore } from '../platform/node/spill-store.js';
import { joinNumberedParts, joinParts } from '../platform/node/split-parts.js';
import { isHttpUrl, isPath, toPath } from '../platform/paths.js';
import type { WorkOptions } from '../platform/threads.js';

/** A path, an http(s) URL, bytes, a Blob, a stream or a channel. A `FileHandle` or channel with random access stays open. */
export type ZipSource = string | URL | FileHandle | RandomAccessChannel | Exclude<ByteSource, string>;

/** Options of every call that reads an archive. */
export interface ReadOptions extends DecodeOptions, HttpOptions, WorkOptions {}

export interface SeekableSource extends ArchiveSource {
  fd?: number;
  close(): Promise<void>;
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
  if (isPath(source)) return openPath(toPath('The source', source), lane);
  if (isFileHandle(source)) {
    const channel = FileChannel.from(source);
    const stats = await source.stat().catch((error) => Promise.reject(readError(error, 'the open file')));
    return stats.isFile() ? { channel, fd: source.fd, close: keepOpen } : streamSource(channel, lane);
  }
  if (hasMethod(source, 'readAt'))
    return { channel: withOwnErrors(source as RandomAccessChannel, lane), close: keepOpen };
  if (!isByteSource(source))
    throw invalidArgument('The source', 'a path, a URL, bytes, a Blob, a stream or a channel', source);
  const bytes = bytesOf(source);
  if (bytes) return { channel: new MemoryChannel(bytes), close: keepOpen };
  return isBlob(source) ? { channel: blobChannel(source), close: keepOpen } : streamSource(source, lane);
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

async function openPath(path: string, lane: Lane): Promise<SeekableSource | StreamSource> {
  const stats = await stat(path).catch((error) => Promise.reject(readError(error, quote(path))));
  if (stats.isDirectory()) throw new ZipError('NOT_A_ZIP', `${quote(path)} is a folder, not a ZIP archive.`);
  if (!stats.isFile()) {
    const { openSpecialFile } = await import('../platform/node/special-file.js');
    return streamSource(openSpecialFile(path, stats), lane);
  }
  if (/\.z\d\d+$/i.test(path)) {
    const last = path.replace(/\d+$/, /Z\d+$/.test(path) ? 'IP' : 'ip');
    if (await stat(last).catch(ignore)) return openPath(last, lane);
  }
  const channel = await FileChannel.open(path);
  if (/\.zip\.\d{3,}$/i.test(path) && !(await isWholeArchive(channel))) {
    await channel.abort();
    return { ...(await joinNumberedParts(path)), close: keepOpen };
  }
  return {
    channel: lane.callerWorks ? blockingChannel(channel.fd, stats.size, path) : channel,
    fd: channel.fd,
    openParts: (count) => joinParts(path, count),
    close: () => channel.abort(),
  };
}

/** Backups are numbered like parts too. The last of real parts has an end record, but its offsets reach further back. */
async function isWholeArchive(channel: RandomAccessChannel): Promise<boolean> {
  return (await locateDirectory({ channel }).catch(ignore))?.bases[0] === 0;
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
  const spill = new SpillStore();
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
