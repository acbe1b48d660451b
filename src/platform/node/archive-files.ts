// An archive at a path, in one part or many. It is written under temporary names, and takes its own only when whole.

import { chmodSync, closeSync, fchmodSync, fstatSync, linkSync, lstatSync, openSync, type Stats } from 'node:fs';
import { rename, unlink } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { quote, systemCode, withRemedy, writeError, ZipError } from '../../engine/base/errors.js';
import { option, remedy } from '../../engine/base/remedies.js';
import { ignore, Turns } from '../../engine/io/waiting.js';
import type { ArchiveSink } from '../../engine/write/output.js';
import type { WriteAt } from './file-writes.js';
import { partPath } from './part-names.js';
import { retryWhileBusy } from './retry-busy.js';
import { temporaryName } from './temporary-name.js';
import { forgetAtExit, removeAtExit } from './unfinished-files.js';

interface Part {
  path: string;
  /** Its place among the bytes of all parts. */
  start: number;
}

export interface ArchiveFileOptions {
  replace: boolean;
  partSize: number;
  writeAt: WriteAt;
}

function existsError(path: string): ZipError {
  const error = new ZipError('DESTINATION_EXISTS', `${quote(path)} already exists.`);
  return withRemedy(error, remedy`To replace it, set ${option('force')}.`);
}

const statIfThere = (path: string): Stats | undefined => lstatSync(path, { throwIfNoEntry: false });

export class ArchiveFiles implements ArchiveSink {
  readonly keepsNothing = true;
  /** The files that are or will be this archive, which a walk must leave out. */
  readonly ownFiles: Stats[] = [];
  /** Those that this run made, which are not worth a report. */
  readonly temporaryFiles: Stats[] = [];
  readonly #parts: Part[] = [];
  /** The names that hold an earlier archive. */
  readonly #oldPaths: string[] = [];
  readonly #oldMode: number | undefined;
  readonly #turns = new Turns();
  #fd: number | undefined;
  #position = 0;
  #aborted = false;
  readonly #path: string;
  readonly #options: ArchiveFileOptions;

  private constructor(path: string, options: ArchiveFileOptions) {
    this.#path = path;
    this.#options = options;
    try {
      this.#oldMode = this.#noteOld(path)?.mode;
      for (let index = 0; options.partSize < Infinity && this.#noteOld(partPath(path, index)); ) index++;
    } catch (error) {
      throw writeError(error, quote(path));
    }
  }

  /** Creates the first part at once, so that a folder that cannot be written to fails before any work is done. */
  static async open(path: string, options: ArchiveFileOptions): Promise<ArchiveFiles> {
    const files = new ArchiveFiles(path, options);
    try {
      files.#openPart();
      return files;
    } catch (error) {
      await files.abort();
      throw writeError(error, quote(path));
    }
  }

  write(bytes: Uint8Array): Promise<number> {
    return this.#inTurn(async () => {
      const fd = this.#fd ?? this.#openPart();
      const offset = this.#position - (this.#parts.at(-1) as Part).start;
      const count = await this.#options.writeAt(fd, bytes.subarray(0, this.#options.partSize - offset), offset);
      this.#position += count;
      if (offset + count === this.#options.partSize) this.#closePart();
      return count;
    });
  }

  /** Only headers are patched, and a header never crosses parts. */
  writeAt(bytes: Uint8Array, position: number): Promise<number> {
    return this.#inTurn(async () => {
      const part = this.#parts.findLast(({ start }) => start <= position) as Part;
      const open = part === this.#parts.at(-1) ? this.#fd : undefined;
      const fd = open ?? openSync(part.path, 'r+');
      try {
        return await this.#options.writeAt(fd, bytes, position - part.start);
      } finally {
        if (open === undefined) closeSync(fd);
      }
    });
  }

  endPart(): Promise<void> {
    return this.#inTurn(async () => this.#closePart());
  }

  close(): Promise<void> {
    return this.#inTurn(async () => {
      this.#closePart();
      await this.#publish();
    });
  }

  abort(): Promise<void> {
    this.#aborted = true;
    return this.#turns.take(async () => {
      try {
        this.#closePart();
      } catch {
        // The file is being given up, whatever closing it says.
      }
      for (const part of this.#parts) await unlink(part.path).catch(ignore);
      this.#forgetParts();
    });
  }

  #noteOld(path: string): Stats | undefined {
    const stats = statIfThere(path);
    if (!stats) return undefined;
    if (stats.isDirectory())
      throw new ZipError('DESTINATION_EXISTS', `${quote(path)} is a folder. Name the archive to write.`);
    if (!this.#options.replace) throw existsError(path);
    this.ownFiles.push(stats);
    this.#oldPaths.push(path);
    return stats;
  }

  #openPart(): number {
    const path = join(dirname(this.#path), temporaryName());
    // An archive that was private stays private, also while it is written.
    this.#fd = openSync(path, 'wx', this.#oldMode === undefined ? 0o666 : 0o600);
    this.#parts.push({ path, start: this.#position });
    removeAtExit(path);
    this.temporaryFiles.push(fstatSync(this.#fd));
    // A closed part is opened again when a header in it is patched.
    const writable = this.#options.partSize < Infinity ? 0o200 : 0;
    if (this.#oldMode !== undefined) keepMode(this.#fd, path, (this.#oldMode & 0o777) | writable);
    return this.#fd;
  }

  #forgetParts(): void {
    for (const part of this.#parts.splice(0)) forgetAtExit(part.path);
  }

  #closePart(): void {
    const fd = this.#fd;
    this.#fd = undefined;
    if (fd !== undefined) closeSync(fd);
  }

  /** One part is swapped in at a stroke. Of many, the old ones step aside first, so that a failure can bring them back. */
  async #publish(): Promise<void> {
    const moves: [from: string, to: string][] = [];
    const move = async (from: string, to: string, replace: boolean): Promise<void> => {
      await (replace ? retryWhileBusy(() => rename(from, to)) : moveToFreeName(from, to));
      moves.push([from, to]);
    };
    const atOneStroke = this.#parts.length === 1 && this.#oldPaths.every((path) => path === this.#path);
    const asides = atOneStroke
      ? []
      : this.#oldPaths.map((path) => [path, join(dirname(path), temporaryName())] as const);
    try {
      for (const [path, aside] of asides) await move(path, aside, true);
      for (const [index, part] of this.#parts.entries()) {
        await move(
          part.path,
          index === this.#parts.length - 1 ? this.#path : partPath(this.#path, index),
          this.#options.replace,
        );
      }
    } catch (error) {
      for (const [from, to] of moves.reverse()) await rename(to, from).catch(ignore);
      throw error;
    }
    this.#forgetParts();
    for (const [, aside] of asides) await unlink(aside).catch(ignore);
  }

  #inTurn<T>(step: () => Promise<T>): Promise<T> {
    return this.#turns.take(async () => {
      if (this.#aborted) throw new ZipError('ABORTED', 'The archive was given up.');
      try {
        return await step();
      } catch (error) {
        throw writeError(error, quote(this.#path));
      }
    });
  }
}

function keepMode(fd: number, path: string, mode: number): void {
  try {
    fchmodSync(fd, mode);
  } catch (error) {
    const code = systemCode(error) ?? '';
    // Node's permission model grants access by path, so it checks the call by path and has none by descriptor.
    if (code === 'ERR_ACCESS_DENIED') chmodSync(path, mode);
    // FAT and many network file systems have no modes to keep.
    else if (!['EPERM', 'ENOTSUP', 'ENOSYS'].includes(code)) throw error;
  }
}

/** A rename would replace a file that appeared meanwhile; a hard link refuses to. */
async function moveToFreeName(from: string, to: string): Promise<void> {
  try {
    linkSync(from, to);
  } catch (error) {
    if (systemCode(error) === 'EEXIST' || statIfThere(to)) throw existsError(to);
    // FAT and many network file systems have no hard links.
    return retryWhileBusy(() => rename(from, to));
  }
  await unlink(from).catch(ignore);
}
