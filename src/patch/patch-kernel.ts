// Loads the WebAssembly module that finds matches, which kernel/patch/ is the source of.
import kernelInBase64 from 'embedded:patch-kernel';
import { instantiateKernel, type KernelModule } from '#primitives';

interface Global {
  readonly value: number;
}

/** What kernel/patch/index.ts exports. Names in capitals are addresses in its memory. */
export interface PatchKernel {
  readonly memory: { readonly buffer: ArrayBuffer };
  readonly OLD: Global;
  readonly NEW: Global;

  readonly COPIES: Global;
  findCopies(oldBytes: number, newBytes: number): number;

  readonly GAPS: Global;
  readonly DIFFERENCES: Global;
  readonly gapBytes: Global;
  readonly differenceCount: Global;
  beginDifferences(): void;
  addDifferences(newAt: number, oldAt: number, length: number): void;

  readonly SAMPLES: Global;
  sample(length: number, threshold: number): number;
}

/** The room at `OLD`. */
export const OLD_BYTES = 16 << 20;

// TypeScript declares WebAssembly only together with the whole DOM.
declare const WebAssembly: { Module: new (bytes: Uint8Array) => KernelModule };

let compiled: KernelModule | undefined;
/** Its memory can reach 38 MB, which a thread should not keep once the patches are made. */
let instance: WeakRef<PatchKernel> | undefined;

/** For the calling thread, which hands it to each job: a worker's own build does not hold it. */
export function patchKernelModule(): KernelModule {
  compiled ??= new WebAssembly.Module(Buffer.from(kernelInBase64, 'base64'));
  return compiled;
}

/** This thread's instance. Nothing in its memory outlasts a job. */
export function patchKernel(module: KernelModule): PatchKernel {
  const kernel = instance?.deref() ?? (instantiateKernel(module) as PatchKernel);
  instance = new WeakRef(kernel);
  return kernel;
}
