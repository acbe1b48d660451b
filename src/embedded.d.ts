// The values that the build supplies, so that the package looks up no file at run time and any bundler can take it.

/** The compiled kernel in base64. */
declare module 'embedded:kernel' {
  const base64: string;
  export default base64;
}

/** The compiled patch kernel in base64. */
declare module 'embedded:patch-kernel' {
  const base64: string;
  export default base64;
}

/** The kernel as a `WebAssembly.Module`, where the runtime can import one. */
declare module 'embedded:kernel-module' {
  const module: object;
  export default module;
}

/** The bundled source of `worker.ts`. */
declare module 'embedded:worker' {
  const source: string;
  export default source;
}

/** The bundled source of `web-worker.ts`, without the ciphers. */
declare module 'embedded:web-worker' {
  const source: string;
  export default source;
}

/** The bundled source of `web-worker.ts`, with the ciphers. */
declare module 'embedded:web-worker-with-ciphers' {
  const source: string;
  export default source;
}

/** The encodings of iconv-lite. A key is all names of one encoding, with spaces between them. */
declare module 'embedded:encodings' {
  /** The characters of all 256 bytes, or of the upper 128 if the lower are ASCII. */
  export const singleByte: Record<string, string>;
  /** The label that `TextDecoder` has for it. */
  export const multiByte: Record<string, string>;
}

/** The package's version. */
declare module 'embedded:version' {
  const version: string;
  export default version;
}
