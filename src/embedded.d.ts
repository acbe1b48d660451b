/** The compiled kernel in base64, supplied by the build. */
declare module 'embedded:kernel' {
  const base64: string;
  export default base64;
}

/** The bundled source of `worker.ts`, supplied by the build. */
declare module 'embedded:worker' {
  const source: string;
  export default source;
}

/** The package's version, supplied by the build. */
declare module 'embedded:version' {
  const version: string;
  export default version;
}
