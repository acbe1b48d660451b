// What a manifest of a million entries needs so as not to hold up the event loop: a map that grows in small steps, and a
// copy that pauses.

import { piecesOf } from '../engine/io/flow-options.js';
import type { Lane } from '../engine/pool/lane.js';

const PARTS = 256;
const COPY_BYTES = 1024 * 1024;

/** One `Map` of a million keys stops the thread for a tenth of a second each time it doubles. This is many small ones. */
export class LargeMap<Value> {
  readonly #parts: (Map<string, Value> | undefined)[] = new Array(PARTS);

  get(key: string): Value | undefined {
    return this.#parts[partOf(key)]?.get(key);
  }

  /** False, and nothing changes, if the key is there already. */
  add(key: string, value: Value): boolean {
    const index = partOf(key);
    const part = this.#parts[index] ?? new Map();
    if (part.has(key)) return false;
    this.#parts[index] = part.set(key, value);
    return true;
  }
}

function partOf(key: string): number {
  let hash = 0;
  for (let index = 0; index < key.length; index++) hash = (hash * 31 + key.charCodeAt(index)) % 65_521;
  return hash % PARTS;
}

export async function joinInSteps(parts: readonly Uint8Array[], lane: Lane): Promise<Buffer> {
  const whole = Buffer.alloc(parts.reduce((sum, { length }) => sum + length, 0));
  let offset = 0;
  for (const part of parts) {
    for (const piece of piecesOf(part, COPY_BYTES)) {
      whole.set(piece, offset);
      offset += piece.length;
      await lane.yieldIfDue();
    }
  }
  return whole;
}
