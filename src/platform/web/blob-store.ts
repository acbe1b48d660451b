// Scratch space for the rest of a stream, kept in Blobs: a browser moves those to disk when they outgrow its memory.
import { concat, copyOf } from '../../engine/base/bytes.js';
import { blobChannel } from '../../engine/io/random-access.js';

/** Each Blob costs a message to the browser's main process, so small writes are gathered. */
const BLOB_BYTES = 4 * 1024 * 1024;

export class BlobStore {
  #blobs: Blob[] = [];
  #gathered: Uint8Array[] = [];
  #gatheredBytes = 0;
  #size = 0;

  async write(bytes: Uint8Array): Promise<number> {
    this.#gathered.push(copyOf(bytes));
    this.#gatheredBytes += bytes.length;
    this.#size += bytes.length;
    if (this.#gatheredBytes >= BLOB_BYTES) this.#flush();
    return bytes.length;
  }

  async size(): Promise<number> {
    return this.#size;
  }

  readAt(target: Uint8Array, position: number): Promise<number> {
    this.#flush();
    // A Blob made of Blobs refers to their bytes, and copies nothing.
    if (this.#blobs.length !== 1) this.#blobs = [new Blob(this.#blobs)];
    return blobChannel(this.#blobs[0] as Blob).readAt(target, position);
  }

  async close(): Promise<void> {
    this.#blobs = [];
    this.#gathered = [];
  }

  #flush(): void {
    if (this.#gathered.length > 0) this.#blobs.push(new Blob([concat(this.#gathered)]));
    this.#gathered = [];
    this.#gatheredBytes = 0;
  }
}
