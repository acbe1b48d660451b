// Opens a path or a FileHandle as an archive to read.

import { readSync } from 'node:fs';
import { type FileHandle, stat } from 'node:fs/promises';
import { quote, readError, ZipError } from '../../engine/base/errors.js';
import type { RandomAccessChannel } from '../../engine/io/channel.js';
import { ignore } from '../../engine/io/waiting.js';
import type { Lane } from '../../engine/pool/lane.js';
import { locateDirectory } from '../../engine/read/locate.js';
import { isPath } from '../paths.js';
import type { SeekableSource, UnseekableFile } from '../types.js';
import { FileChannel, LARGEST_CALL } from './file-channel.js';
import { lastPartPath } from './part-names.js';
import { toPath } from './paths.js';
import { sourceFile, statOfOpen } from './source-file.js';
import { joinNumberedParts, joinParts, joinRemainingParts } from './split-parts.js';
import { threadsShareDescriptors } from './worker-threads.js';

const forThreads = (fd: number): number | undefined => (threadsShareDescriptors ? fd : undefined);
const keepOpen = async (): Promise<void> => {};

export async function openFileSource(
  file: string | URL | FileHandle,
  lane: Lane,
  salvages: boolean,
): Promise<SeekableSource | UnseekableFile> {
  if (isPath(file)) return openPath(toPath('The source', file), lane, salvages);
  const channel = FileChannel.from(file);
  const stats = await file.stat().catch((error) => Promise.reject(readError(error, 'the open file')));
  if (!stats.isFile()) return { stream: channel };
  return { channel, fd: forThreads(file.fd), file: sourceFile(file.fd, undefined, stats), close: keepOpen };
}

async function openPath(path: string, lane: Lane, salvages: boolean): Promise<SeekableSource | UnseekableFile> {
  const stats = await stat(path).catch((error) => Promise.reject(readError(error, quote(path))));
  if (stats.isDirectory()) throw new ZipError('NOT_A_ZIP', `${quote(path)} is a folder, not a ZIP archive.`);
  if (!stats.isFile()) {
    const { openSpecialFile } = await import('./special-file.js');
    return { stream: openSpecialFile(path, stats) };
  }
  const last = lastPartPath(path);
  if (last && (await stat(last).catch(ignore))) return openPath(last, lane, salvages);
  const channel = await FileChannel.open(path);
  const missingParts: ZipError[] = [];
  const onMissing = (error: ZipError): void => void missingParts.push(error);
  const isNumbered = /\.zip\.\d{3,}$/i.test(path);
  if ((isNumbered || (salvages && last)) && !(await isWholeArchive(channel))) {
    await channel.abort();
    if (salvages) return { channel: await joinRemainingParts(path, onMissing), missingParts, close: keepOpen };
    return { ...(await joinNumberedParts(path)), close: keepOpen };
  }
  // The path may lead to another file by now.
  const opened = await statOfOpen(channel, path);
  return {
    channel: lane.callerWorks ? blockingChannel(channel.fd, opened.size, path) : channel,
    file: sourceFile(channel.fd, path, opened),
    fd: forThreads(channel.fd),
    openParts: (count) => joinParts(path, count, salvages ? onMissing : undefined),
    missingParts,
    close: () => channel.abort(),
  };
}

/** Backups are numbered like parts too. The last of real parts has an end record, but its offsets reach further back. */
async function isWholeArchive(channel: RandomAccessChannel): Promise<boolean> {
  return (await locateDirectory({ channel }).catch(ignore))?.bases[0] === 0;
}

/**
 * An open file, for a command whose main thread also runs jobs. A read that waited for Node's file threads would wait
 * for a whole job, and the workers would have nothing to do meanwhile.
 */
function blockingChannel(fd: number, size: number, path: string): RandomAccessChannel {
  return {
    size: async () => size,
    async readAt(target, position) {
      try {
        return readSync(fd, target, 0, Math.min(target.length, LARGEST_CALL), position);
      } catch (error) {
        throw readError(error, quote(path));
      }
    },
  };
}
