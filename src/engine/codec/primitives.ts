// What the engine needs from the platform: the kernel, checksums, hashes and ciphers. It is imported as `#primitives`,
// and the build puts a runtime's implementation in its place.

/** A compiled `WebAssembly.Module`. It can be posted to a worker. */
export type KernelModule = object;

/** Compiles the kernel. It is called at most once in a process. */
export declare function compileKernel(): KernelModule;

/** Gives the exports of a new instance. Where that can fail, the error says what to do about it. */
export declare function instantiateKernel(module: KernelModule): object;

/** The runtime's own CRC-32, if it has one. It serves where the kernel cannot start. */
export declare const nativeCrc32: ((bytes: Uint8Array, previous: number) => number) | undefined;

export declare function createSha256(): { update(bytes: Uint8Array): void; hex(): string };

/** Must have resolved before the next three are used, on the calling thread or in a job: browsers fetch them on demand. */
export declare function loadCiphers(): Promise<void>;

/** Whether that has happened, for a call that cannot wait. */
export declare function hasCiphers(): boolean;

export declare function createHmacSha1(key: Uint8Array): { update(bytes: Uint8Array): void; digest(): Uint8Array };

export declare function pbkdf2Sha1(
  password: Uint8Array,
  salt: Uint8Array,
  iterations: number,
  length: number,
): Uint8Array;

/** A function that encrypts whole 16-byte blocks, each on its own (ECB), into new memory. */
export declare function createAesBlockCipher(key: Uint8Array): (blocks: Uint8Array) => Uint8Array;

export declare function randomBytes(length: number): Uint8Array;

/** Compares in a time that does not tell where the first difference is. */
export declare function secretsEqual(first: Uint8Array, second: Uint8Array): boolean;

/** Lets timers and I/O run. */
export declare function nextTurn(): Promise<void>;
