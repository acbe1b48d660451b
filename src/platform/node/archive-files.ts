// An archive at a path, in one part or many. It is written under temporary names, and takes its own only when whole.

import { closeSync, constants, createReadStream, fstatSync, ftruncate, openSync, type Stats } from 'node:fs';
import { copyFile, unlink } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { quote, writeError, ZipError } from '../../engine/base/errors.js';
import { ignore, Turns } from '../../engine/io/waiting.js';
import type { ArchiveSink } from '../../engine/write/output.js';
import type { FileDestinationOptions } from '../types.js';
import { clearAfterDeadRuns } from './dead-runs.js';
import { attempt } from './failures.js';
import type { WriteAt } from './file-writes.js';
import { flushDuring, flushFile } from './flush.js';
import { partsOfSplitArchive } from './old-parts.js';
import { partPath } from './part-names.js';
import { existsError, flushNewName, keepMode, keepOwner, move, moveToFreeName, statIfThere } from './publish-file.js';
import { guardOfEdit, replaceInTurn } from './replace-file.js';
import { swapFolderOf, temporaryName } from './temporary-name.js';
import { forgetAtExit, removeAtExit } from './unfinished-files.js';

interface Part {
  path: string;
  /** Its place among the bytes of all parts. */
  start: number;
}

export interface ArchiveFileOptions extends FileDestinationOptions {
  writeAt: WriteAt;
}

const OWNER_WRITE = 0o200;
const COPY_BYTES = 1024 * 1024;

export class ArchiveFiles implements ArchiveSink {
  readonly keepsNothing = true;
  /** The files of the archive that is replaced, which a walk must leave out. */
  readonly ownFiles: Stats[] = [];
  readonly #parts: Part[] = [];
  /** The archive that is replaced, and the indexes of its other parts. */
  readonly #old: Stats | undefined;
  readonly #oldParts = new Set<number>();
  readonly #guard: (() => void) | undefined;
  readonly #finishClearing: () => Promise<void>;
  readonly #turns = new Turns();
  #fd: number | undefined;
  #position = 0;
  /** Whether the file began as a copy of the old archive, which may reach past the new one's end. */
  #hasOldEnd = false;
  #aborted = false;
  readonly #path: string;
  readonly #options: ArchiveFileOptions;

  private constructor(path: string, options: ArchiveFileOptions) {
    this.#path = path;
    this.#options = options;
    this.#guard = guardOfEdit(path, options.madeFrom);
    this.#guard?.();
    this.#old = this.#noteOld(path);
    const listed = this.#old?.isFile() ? partsOfSplitArchive(path) : [];
    // A new split archive takes the whole series of names. A single file takes only what the old archive calls its own.
    for (let index = 0; options.partSize < Infinity && this.#noteOldPart(index); ) index++;
    for (const index of listed) this.#noteOldPart(index);
    this.#finishClearing = clearAfterDeadRuns(dirname(path));
  }

  /** Creates the first part at once, so that a folder that cannot be written to fails before any work is done. */
  static async open(path: string, options: ArchiveFileOptions): Promise<ArchiveFiles> {
    if (statIfThere(swapFolderOf(path))) await (await import('./part-swap.js')).recoverParts(path);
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
      if (offset + count === this.#options.partSize) await this.#finishPart();
      return count;
    });
  }

  /** Only headers are patched, and a header never crosses parts. */
  writeAt(bytes: Uint8Array, position: number): Promise<number> {
    return this.#inTurn(async () => {
      const part = this.#parts.findLast(({ start }) => start <= position) as Part;
      const open = part === this.#parts.at(-1) ? this.#fd : undefined;
      const fd = open ?? openSync(part.path, constants.O_WRONLY | constants.O_NOFOLLOW);
      try {
        const count = await this.#options.writeAt(fd, bytes, position - part.start);
        if (open === undefined && this.#replaces) await flushFile(fd);
        return count;
      } finally {
        if (open === undefined) closeSync(fd);
      }
    });
  }

  copyOld(): Promise<void> {
    return this.#inTurn(async () => {
      const { path } = this.#parts[0] as Part;
      this.#hasOldEnd = true;
      this.#closePart();
      try {
        await flushDuring(copyFile(this.#path, path, constants.COPYFILE_FICLONE), path);
        this.#fd = openSync(path, constants.O_WRONLY | constants.O_NOFOLLOW);
        this.#inheritAccess(this.#fd, path);
      } catch {
        // A read-only archive or a share may refuse this and still take writes. If not, they will fail too.
        this.#closePart();
        await unlink(path).catch(ignore);
        this.#forgetParts();
        await this.#copyOldInPieces();
      }
    });
  }

  skip(count: number): void {
    this.#position += count;
  }

  endPart(): Promise<void> {
    return this.#inTurn(() => this.#finishPart());
  }

  close(): Promise<void> {
    return this.#inTurn(async () => {
      await this.#finishPart();
      await this.#finishClearing();
      // Flushing takes long enough for a caller to give up.
      if (this.#aborted) throw givenUpError();
      await this.#publish();
    });
  }

  abort(): Promise<void> {
    this.#aborted = true;
    return this.#turns.take(async () => {
      // The file is being given up, whatever closing it says.
      attempt(() => this.#closePart());
      for (const part of this.#parts) await unlink(part.path).catch(ignore);
      this.#forgetParts();
      await this.#finishClearing();
    });
  }

  async #copyOldInPieces(): Promise<void> {
    const fd = this.#openPart(0);
    let position = 0;
    for await (const piece of createReadStream(this.#path, { highWaterMark: COPY_BYTES })) {
      if (this.#aborted) return;
      for (let done = 0; done < piece.length; )
        done += await this.#options.writeAt(fd, piece.subarray(done), position + done);
      position += piece.length;
    }
  }

  #noteOld(path: string): Stats | undefined {
    const stats = statIfThere(path);
    if (!stats) return undefined;
    if (stats.isDirectory())
      throw new ZipError('DESTINATION_EXISTS', `${quote(path)} is a folder. Name the archive to write.`);
    if (!this.#options.replace) throw existsError(path);
    this.ownFiles.push(stats);
    return stats;
  }

  #noteOldPart(index: number): boolean {
    if (!this.#oldParts.has(index) && this.#noteOld(partPath(this.#path, index))) this.#oldParts.add(index);
    return this.#oldParts.has(index);
  }

  /** Whether something will be lost if the new archive does not reach the disk. A file may also appear meanwhile. */
  get #replaces(): boolean {
    return this.#options.replace && (this.ownFiles.length > 0 || statIfThere(this.#path) !== undefined);
  }

  #openPart(start = this.#position): number {
    const path = join(dirname(this.#path), temporaryName());
    // An archive that was private stays private, also while it is written.
    this.#fd = openSync(path, 'wx', this.#old?.isFile() ? 0o600 : 0o666);
    this.#parts.push({ path, start });
    removeAtExit(path);
    this.#inheritAccess(this.#fd, path);
    return this.#fd;
  }

  #inheritAccess(fd: number, path: string): void {
    const old = this.#old;
    if (!old?.isFile()) return;
    // A closed part is opened again when a header in it is patched.
    keepMode(fd, path, (old.mode & 0o777) | (this.#options.partSize < Infinity ? OWNER_WRITE : 0));
    const stats = fstatSync(fd);
    if (stats.uid !== old.uid || stats.gid !== old.gid) keepOwner(fd, path, old);
  }

  async #finishPart(): Promise<void> {
    if (this.#fd !== undefined && this.#hasOldEnd) await promisify(ftruncate)(this.#fd, this.#position);
    if (this.#fd !== undefined && this.#replaces) await flushFile(this.#fd);
    this.#closePart();
  }

  #forgetParts(): void {
    for (const part of this.#parts.splice(0)) forgetAtExit(part.path);
  }

  #closePart(): void {
    const fd = this.#fd;
    this.#fd = undefined;
    if (fd !== undefined) closeSync(fd);
  }

  /** One file takes the place of another in a single rename. Anything more is an exchange of parts. */
  async #publish(): Promise<void> {
    const path = this.#path;
    const { replace, partSize } = this.#options;
    const parts = this.#parts.map((part) => part.path);
    if (this.#old?.isFile() && partSize < Infinity && !(this.#old.mode & OWNER_WRITE)) {
      for (const part of parts) makeReadOnly(part, this.#old.mode);
    }
    // There may be more names in the way than the series showed, after a gap in it.
    for (let index = 0; index < parts.length - 1; index++) this.#noteOldPart(index);
    const oldParts = [...this.#oldParts].filter((index) => statIfThere(partPath(path, index)));
    const flush = this.#replaces;
    const guard = this.#guard;
    if (parts.length > 1 || oldParts.length > 0) {
      await (await import('./part-swap.js')).exchangeParts(path, { parts, oldParts, replace, flush, guard });
    } else {
      const file = parts[0] as string;
      if (!replace) guard?.();
      if (!replace) await moveToFreeName(file, path);
      else await (flush || guard ? replaceInTurn(file, path, guard) : move(file, path));
      if (flush) await flushNewName(path);
    }
    this.#forgetParts();
  }

  #inTurn<T>(step: () => Promise<T>): Promise<T> {
    return this.#turns.take(async () => {
      if (this.#aborted) throw givenUpError();
      try {
        return await step();
      } catch (error) {
        throw writeError(error, quote(this.#path));
      }
    });
  }
}

const givenUpError = (): ZipError => new ZipError('ABORTED', 'The archive was given up.');

function makeReadOnly(path: string, mode: number): void {
  const fd = openSync(path, constants.O_WRONLY | constants.O_NOFOLLOW);
  try {
    keepMode(fd, path, mode & 0o777);
  } finally {
    closeSync(fd);
  }
}
