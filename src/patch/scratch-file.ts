// Room on a disk for content and patches while they are worked on, which jobs can read.
import { closeSync, openSync, unlinkSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { quote } from '../engine/base/errors.js';
import type { FileRegion } from '../engine/pool/job.js';
import { attempt, writing } from '../platform/node/failures.js';
import { temporaryName } from '../platform/node/temporary-name.js';
import { threadsShareDescriptors } from '../platform/node/worker-threads.js';

export class ScratchFile {
  readonly #description: string;
  readonly #path: string;
  #opened: number | undefined;
  #size = 0;

  /** Not in the system's temporary folder, which is often memory. */
  constructor(folder: string) {
    this.#description = `a temporary file in ${quote(folder)}`;
    this.#path = join(folder, temporaryName());
  }

  /** The file is made on first use. */
  get #fd(): number {
    if (this.#opened !== undefined) return this.#opened;
    this.#opened = writing(this.#description, () => openSync(this.#path, 'wx+', 0o600));
    // It may come to hold decrypted content, which not even kill -9 must leave among the files to publish.
    if (threadsShareDescriptors) this.#remove();
    return this.#opened;
  }

  /** Room for `length` bytes, which several callers can fill side by side. */
  reserve(length: number): FileRegion {
    this.#size += length;
    return { file: threadsShareDescriptors ? this.#fd : this.#path, position: this.#size - length, length };
  }

  write(bytes: Uint8Array, position: number): void {
    writing(this.#description, () => {
      for (let done = 0; done < bytes.length; )
        done += writeSync(this.#fd, bytes, done, bytes.length - done, position + done);
    });
  }

  append(bytes: Uint8Array): FileRegion {
    const region = this.reserve(bytes.length);
    this.write(bytes, region.position);
    return region;
  }

  /** No job may still be reading it. A second call does nothing. */
  close(): void {
    const fd = this.#opened;
    if (fd === undefined) return;
    this.#opened = undefined;
    closeSync(fd);
    this.#remove();
  }

  #remove(): void {
    // It may be gone already, or the system keeps the name of an open file.
    attempt(() => unlinkSync(this.#path));
  }
}

/** A part of a region. */
export function partOf({ file, position, length }: FileRegion, start: number, most: number): FileRegion {
  return { file, position: position + start, length: Math.min(most, length - start) };
}
