// The compression methods of APPNOTE 4.4.5, and decoders for the rare ones.
import { ZipError } from '../base/errors.js';

/** What a decoder is told of its entry. The size is unknown while a descriptor is still to come. */
export interface EntryFacts {
  size: number | undefined;
  flags: number;
}

/**
 * Turns exactly one entry's compressed bytes into its content, on demand and in pieces of new memory.
 *
 * It reads `input` to its end. It checks the structure of the data, but leaves the content to the entry's CRC, which
 * the caller checks: the checksums that bzip2, xz and Zstandard carry would only say the same a second time.
 */
export type Decoder = (input: AsyncIterable<Uint8Array>, entry: EntryFacts) => AsyncIterable<Uint8Array>;

const NAMES: Readonly<Record<number, string>> = {
  0: 'store',
  1: 'shrink',
  2: 'reduce',
  3: 'reduce',
  4: 'reduce',
  5: 'reduce',
  6: 'implode',
  7: 'tokenize',
  8: 'deflate',
  9: 'deflate64',
  10: 'dcl-implode',
  12: 'bzip2',
  14: 'lzma',
  16: 'cmpsc',
  18: 'terse',
  19: 'ibm-lz77',
  20: 'zstd',
  93: 'zstd',
  94: 'mp3',
  95: 'xz',
  96: 'jpeg',
  97: 'wavpack',
  98: 'ppmd',
  99: 'aes',
};

const LOADERS: Readonly<Record<string, () => Promise<Decoder>>> = {
  bzip2: async () => (await import('./decoders/bzip2.js')).decodeBzip2,
  implode: async () => (await import('./decoders/implode.js')).decodeImplode,
  lzma: async () => (await import('./decoders/lzma.js')).decodeLzma,
  ppmd: async () => (await import('./decoders/ppmd.js')).decodePpmd,
  shrink: async () => (await import('./decoders/shrink.js')).decodeShrink,
  xz: async () => (await import('./decoders/xz.js')).decodeXz,
  zstd: async () => (await import('./decoders/zstd.js')).decodeZstd,
};

export function methodName(method: number): string {
  return NAMES[method] ?? `method ${method}`;
}

/** Whether `loadDecoder` has this method. Store, DEFLATE and Deflate64 take the fast path instead. */
export function hasDecoder(method: number): boolean {
  return methodName(method) in LOADERS;
}

export async function loadDecoder(method: number): Promise<Decoder> {
  const load = LOADERS[methodName(method)];
  if (!load) throw new ZipError('UNSUPPORTED_METHOD', `There is no decoder for ${methodName(method)}`);
  return load();
}
