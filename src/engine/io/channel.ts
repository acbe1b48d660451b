// The interfaces through which bytes are read and written. Callers implement them for their own storage.

/** Bytes in order, read into the caller's buffer. */
export interface ReadableChannel {
  /** Fills the start of `target` and resolves to the count: at least 1, or 0 at the end. */
  read(target: Uint8Array): Promise<number>;
  /** Releases what the channel holds. */
  close?(): Promise<void>;
}

/** Bytes in order, written from the caller's buffer. */
export interface WritableChannel {
  /** Takes some or all of `bytes` and resolves to the count. The caller may then reuse the buffer. */
  write(bytes: Uint8Array): Promise<number>;
  /** Ends the output as complete, and resolves once it is. */
  close?(): Promise<void>;
  /** Ends the output as failed. */
  abort?(reason: unknown): Promise<void>;
}

/** An output that can also overwrite bytes it has already taken. */
export interface SeekableChannel extends WritableChannel {
  /** Like `write`, at a position counted from the first byte written. It does not move where `write` continues. */
  writeAt(bytes: Uint8Array, position: number): Promise<number>;
}

/** Bytes of a known length that can be read at any position, by several callers at once. */
export interface RandomAccessChannel {
  /** The length in bytes. */
  size(): Promise<number>;
  /** Fills the start of `target` from `position` and resolves to the count: at least 1, or 0 at the end. */
  readAt(target: Uint8Array, position: number): Promise<number>;
  /** For remote storage: the bytes from `start` up to `end` in one request, used in place of many `readAt` calls. */
  readRange?(start: number, end: number): AsyncIterable<Uint8Array>;
  /** Releases what the channel holds. */
  close?(): Promise<void>;
}

/** How far a long operation has come. */
export interface Progress {
  /** Bytes handled so far. */
  bytes: number;
  /** Bytes in all, when that is known. */
  totalBytes: number | undefined;
}

/** Scratch space, handed in by the platform. Closing it discards it. */
export type SpillStore = WritableChannel & RandomAccessChannel & { close(): Promise<void> };
