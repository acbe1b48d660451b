// File reads for jobs. They block, which is what a worker is for. Every byte of an input file passes through
// `readInput`, which holds the file to the identity, size and time that were seen when it was inspected.
import { closeSync, constants, fstatSync, openSync, readSync, type Stats, statfsSync } from 'node:fs';
import { changedError, quote, readError, systemCode } from '../../engine/base/errors.js';
import { truncatedError } from '../../engine/format/sniff.js';
import type { FileVersion, InspectedFile, JobFiles } from '../../engine/pool/job.js';
import { builtin } from './primitives.js';
import { systemPath } from './raw-names.js';

/** If a FIFO has taken a file's place since it was listed, a plain open would wait for ever. */
const READ_WITHOUT_WAITING = constants.O_RDONLY | (constants.O_NONBLOCK ?? 0);
const READ_WITHOUT_FOLLOWING = READ_WITHOUT_WAITING | (constants.O_NOFOLLOW ?? 0);
/** What opening or reading gives for a link, a folder, a FIFO or a socket. */
const NO_FILE_CODES: readonly unknown[] = ['ELOOP', 'EMLINK', 'EISDIR', 'ESPIPE', 'ENXIO'];

/** Long enough for a writer that the scheduler has interrupted. It is waited for only on the way to an error. */
const WRITE_MILLISECONDS = 10;

/** Linux's numbers for two kinds of file system. */
const FILE_SYSTEMS = {
  /** They make up content as it is read: proc, sysfs, cgroup, cgroup2, debugfs, tracefs, securityfs and configfs. */
  generating: [0x9fa0, 0x62656572, 0x27e0eb, 0x63677270, 0x64626720, 0x74726163, 0x73636673, 0x62656570],
  /** They may give a file a new inode once it has left the cache: FAT, exFAT, FUSE, CIFS, SMB2 and VirtualBox's. */
  renumbering: [0x4d44, 0x2011bab0, 0x65735546, 0xff534d42, 0xfe534d42, 0x786f4256],
};

export function isOn(kind: keyof typeof FILE_SYSTEMS, path: string | Buffer): boolean {
  try {
    return process.platform === 'linux' && FILE_SYSTEMS[kind].includes(statfsSync(path).type);
  } catch {
    // The file is then taken for an ordinary one, which reports what is wrong with it.
    return false;
  }
}

/** The device is not compared: on Windows, some releases of Node report none for a path, and one for the open file. */
export function hasInode({ ino }: Stats, inode: number, path: string): boolean {
  return (ino ?? 0) === inode || isOn('renumbering', systemPath(path));
}

/** Reads until `length` bytes have come or the file ends. Returns the count. */
function readFully(fd: number, target: Uint8Array, position: number, length: number): number {
  let filled = 0;
  for (let count = 1; count > 0 && filled < length; filled += count)
    count = readSync(fd, target, filled, length - filled, position + filled);
  return filled;
}

/** What a file is like once a write that may be under way has had time to end. */
function statAfterWrite(fd: number): Stats {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, WRITE_MILLISECONDS);
  return fstatSync(fd);
}

/** Throws unless the open file is the one that was inspected, and is unchanged or has grown as it may. */
function checkFile(fd: number, file: InspectedFile, entry: string): FileVersion | undefined {
  let stats = fstatSync(fd);
  if (!hasInode(stats, file.inode, file.path)) throw changedError(entry, 'another file has taken its place');
  if (stats.size === file.size && stats.mtimeMs === file.modified) return undefined;
  // An append sets the time a moment before the size.
  if (stats.size === file.size && file.mayGrow) stats = statAfterWrite(fd);
  const { size, mtimeMs: modified } = stats;
  if (size > file.size && file.mayGrow && (stats.ino ?? 0) === file.inode) return { size, modified };
  throw changedError(
    entry,
    size === file.size ? 'its modification time moved' : `its size went from ${file.size} to ${size} bytes`,
  );
}

export const jobFiles: JobFiles = {
  readRegion({ file, position, length }, target, entry) {
    let fd: number | undefined;
    try {
      fd = typeof file === 'number' ? file : openSync(systemPath(file), READ_WITHOUT_WAITING);
      if (readFully(fd, target, position, length) < length) throw truncatedError(`inside entry ${quote(entry)}`, entry);
    } catch (error) {
      throw readError(error, quote(entry), entry);
    } finally {
      if (fd !== undefined && fd !== file) closeQuietly(fd);
    }
  },

  readInput(file, position, length, target, entry) {
    let fd: number | undefined;
    try {
      fd = openSync(systemPath(file.path), file.throughLink ? READ_WITHOUT_WAITING : READ_WITHOUT_FOLLOWING);
      const count = readFully(fd, target, position, length);
      // After the read, so that a change during it is seen too.
      const grown = checkFile(fd, file, entry);
      if (count < length) throw changedError(entry, `its content is not the ${file.size} bytes of its size`);
      return grown;
    } catch (error) {
      if (NO_FILE_CODES.includes(systemCode(error))) throw changedError(entry, 'it is no longer a file');
      throw readError(error, quote(entry), entry);
    } finally {
      if (fd !== undefined) closeQuietly(fd);
    }
  },
};

function closeQuietly(fd: number): void {
  try {
    closeSync(fd);
  } catch {
    // The descriptor is released all the same, and nothing was written through it.
  }
}

/** The content of a file that the system makes up as it is read, such as those in /proc. */
export async function streamGenerated(path: string, throughLink: boolean): Promise<AsyncIterable<Uint8Array>> {
  const { open } = builtin('node:fs/promises') as typeof import('node:fs/promises');
  return (await open(systemPath(path), throughLink ? READ_WITHOUT_WAITING : READ_WITHOUT_FOLLOWING)).createReadStream();
}

export function loadFile(file: InspectedFile, entry: string): Uint8Array {
  const bytes = new Uint8Array(file.size);
  jobFiles.readInput({ ...file, mayGrow: false }, 0, file.size, bytes, entry);
  return bytes;
}
