// The side of `#primitives` for Cloudflare Workers, which compile WebAssembly only when it is imported as a module.
import kernel from 'embedded:kernel-module';
import type { KernelModule } from '../../engine/codec/primitives.js';

export * from '../web/primitives.js';

export function compileKernel(): KernelModule {
  return kernel;
}

/** The browser's way shares one channel between all callers, and requests may share nothing. */
export function nextTurn(): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve));
}
