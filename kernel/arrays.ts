// Arrays at fixed addresses, which the whole kernel uses in place of allocated ones. With a constant `array`, each
// access is one machine instruction.

export const VECTOR_BYTES: u32 = 16;

// @inline
export function get8(array: u32, index: u32): u32 {
  return load<u8>(array + index);
}

// @inline
export function set8(array: u32, index: u32, value: u32): void {
  store<u8>(array + index, value);
}

// @inline
export function get32(array: u32, index: u32): u32 {
  return load<u32>(array + (index << 2));
}

// @inline
export function set32(array: u32, index: u32, value: u32): void {
  store<u32>(array + (index << 2), value);
}

/** Adds to an element, and returns what it held before. */
// @inline
export function add32(array: u32, index: u32, amount: u32): u32 {
  const before = get32(array, index);
  set32(array, index, before + amount);
  return before;
}

/** Zeroes whole vectors. For small arrays this beats `memory.fill`, which calls out of WebAssembly. */
// @inline
export function clear(array: u32, bytes: u32): void {
  for (let offset: u32 = 0; offset < bytes; offset += VECTOR_BYTES) v128.store(array + offset, i32x4.splat(0));
}

/** Copies whole vectors, for the same reason. */
// @inline
export function copy(target: u32, source: u32, bytes: u32): void {
  for (let offset: u32 = 0; offset < bytes; offset += VECTOR_BYTES) {
    v128.store(target + offset, v128.load(source + offset));
  }
}
