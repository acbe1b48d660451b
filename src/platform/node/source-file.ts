// Remembers how an archive's file was when it was opened, for an edit that copies from it or replaces it.
import { fstatSync, type Stats } from 'node:fs';
import { resolve } from 'node:path';
import { quote, readError, ZipError } from '../../engine/base/errors.js';
import type { SourceFile } from '../../engine/read/location.js';
import type { FileChannel } from './file-channel.js';

type Version = SourceFile['version'];

/** The time of the last change of status is no use here: it also moves when a file is renamed or linked. */
export function isSameVersion(seen: Version, now: Version | undefined): boolean {
  return seen.ino === now?.ino && seen.dev === now.dev && seen.size === now.size && seen.mtimeMs === now.mtimeMs;
}

const nameOf = (path: string | undefined): string => (path === undefined ? 'the open file' : quote(path));

function look(fd: number, path: string | undefined): Stats {
  try {
    return fstatSync(fd);
  } catch (error) {
    throw readError(error, nameOf(path));
  }
}

/** Closes the channel if it fails. */
export async function statOfOpen(channel: FileChannel, path: string): Promise<Stats> {
  try {
    return look(channel.fd, path);
  } catch (error) {
    await channel.abort();
    throw error;
  }
}

/** `path` is undefined for a file that the caller opened. */
export function sourceFile(fd: number, path: string | undefined, version: Version): SourceFile {
  return {
    path: path && resolve(path),
    version,
    checkUnchanged() {
      if (isSameVersion(version, look(fd, path))) return;
      const facts = `The archive in ${nameOf(path)} changed while it was read.`;
      throw new ZipError('SOURCE_CHANGED', `${facts} Try again when nothing writes to it.`);
    },
  };
}
