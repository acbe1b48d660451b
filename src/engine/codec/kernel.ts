// Loads the WebAssembly kernel: compiled once in a process, instantiated once on each thread.

import { compileKernel, instantiateKernel, type KernelModule } from '#primitives';

interface Global {
  readonly value: number;
}

/** What kernel/index.ts exports. Names in capitals are addresses and sizes in its memory. */
interface KernelExports {
  readonly memory: { readonly buffer: ArrayBuffer };

  readonly CRC_INPUT: Global;
  readonly CRC_INPUT_BYTES: Global;
  crc32(length: number, previous: number): number;
  crc32At(start: number, length: number, previous: number): number;

  readonly DEFLATE_INPUT: Global;
  readonly DEFLATE_INPUT_BYTES: Global;
  readonly DEFLATE_OUTPUT: Global;
  deflate(dictionaryLength: number, length: number, level: number, last: number): number;
  looksCompressible(start: number, length: number): number;

  readonly INFLATE_INPUT: Global;
  readonly INFLATE_INPUT_BYTES: Global;
  readonly INFLATE_STATE: Global;
  readonly inflateUsed: Global;
  readonly inflateOutputStart: Global;
  readonly inflateOutputEnd: Global;
  beginInflate(deflate64: number): void;
  compactInflateState(): number;
  isBetweenBlocks(): number;
  inflate(start: number, end: number, maxOutput: number): number;

  readonly HEADER_FACTS: Global;
  readonly HEADER_NAMES: Global;
  describeHeaders(length: number, count: number, seed: number): number;
  compareHeaders(length: number): number;
  unpackRow(length: number, isRecord: boolean): number;
}

/** One thread's kernel. Its memory never grows, so views of it stay valid. */
export interface Kernel {
  readonly exports: KernelExports;
  readonly memory: Uint8Array;
  readonly crcInput: Uint8Array;
  readonly deflateInput: Uint8Array;
  readonly inflateInput: Uint8Array;
  readonly headerFacts: Uint32Array;
  readonly headerNames: Uint8Array;
}

let compiled: KernelModule | undefined;
let instance: Kernel | undefined;

/** The compiled kernel, to hand to workers: they then share its machine code. */
export function kernelModule(): KernelModule {
  compiled ??= compileKernel();
  return compiled;
}

/** A worker calls this before anything else, since its own build holds no kernel. */
export function adoptKernelModule(module: KernelModule): void {
  compiled = module;
}

function instantiate(): Kernel {
  const exports = instantiateKernel(kernelModule()) as KernelExports;
  const { buffer } = exports.memory;
  return {
    exports,
    memory: new Uint8Array(buffer),
    crcInput: new Uint8Array(buffer, exports.CRC_INPUT.value, exports.CRC_INPUT_BYTES.value),
    deflateInput: new Uint8Array(buffer, exports.DEFLATE_INPUT.value, exports.DEFLATE_INPUT_BYTES.value),
    inflateInput: new Uint8Array(buffer, exports.INFLATE_INPUT.value, exports.INFLATE_INPUT_BYTES.value),
    headerFacts: new Uint32Array(buffer, exports.HEADER_FACTS.value),
    headerNames: new Uint8Array(buffer, exports.HEADER_NAMES.value),
  };
}

/** This thread's kernel. */
export function kernel(): Kernel {
  instance ??= instantiate();
  return instance;
}

let cannotStart = false;

/** For work that can do without it: a page that may not run WebAssembly can still list an archive. */
export function kernelIfAny(): Kernel | undefined {
  try {
    return instance ?? (cannotStart ? undefined : kernel());
  } catch {
    cannotStart = true;
    return undefined;
  }
}
