// The shape that digests and signatures share, so that one pass over a package can feed them all.

/** Sees every byte of a package once, in order, and then gives its verdict. */
export interface Check<Result> {
  update(chunk: Uint8Array): void;
  /** Throws if the bytes were not the expected ones. */
  finish(): Result;
}
