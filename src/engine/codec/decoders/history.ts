// The recent output that the matches of LZMA, Zstandard and Implode copy from.
import { ZipError } from '../../base/errors.js';
import { corrupt } from './input.js';

const MIB = 1024 * 1024;
/** Twice the dictionary of 7-Zip's ultra level, and four times the window of `zstd --ultra -22`. */
const LARGEST_WINDOW = 512 * MIB;
/** The most that one step may add. */
export const LARGEST_STEP = 128 * 1024;
/** Up to here the buffer doubles. Then it grows by FAST_GROWTH, which costs nothing until pages are written. */
const DOUBLING_LIMIT = MIB;
const FAST_GROWTH = 8;
/** Below this length a loop is faster than a call to the runtime. */
const SHORT_COPY = 32;

/**
 * A ring that is written in steps: `reserve`, write at `position`, `takeStep`. It wraps only between steps, so a step
 * is contiguous and writing never checks for the end.
 */
export class History {
  bytes = new Uint8Array(0);
  position = 0;
  /** How many bytes came before `bytes[0]`. */
  passed = 0;
  readonly #entrySize: number;
  /** What the data asks for, which may be far more than the entry has bytes. */
  #statedWindow = 0;
  #window = 0;
  /** Where the data of the previous lap ends. */
  #lapEnd = 0;
  #stepStart = 0;

  constructor(entrySize: number | undefined) {
    this.#entrySize = entrySize ?? Number.POSITIVE_INFINITY;
  }

  /** Forgets everything. From now on matches reach back at most `window` bytes. */
  restart(window: number): void {
    this.#statedWindow = window;
    if (Number.isFinite(this.#entrySize) && this.#entrySize > LARGEST_WINDOW) this.#refuseLargeWindow();
    this.#window = Math.min(window, this.#entrySize, LARGEST_WINDOW);
    this.position = this.passed = this.#lapEnd = 0;
  }

  /** Begins a step of at most `length` bytes. */
  reserve(length: number): void {
    // Where the size is not known beforehand, only this shows that the entry is long enough to need its window.
    if (this.passed + this.position > LARGEST_WINDOW) this.#refuseLargeWindow();
    const needed = this.position + length;
    if (needed > this.bytes.length) {
      const fullSize = this.#window + LARGEST_STEP;
      const size = needed * (needed > DOUBLING_LIMIT ? FAST_GROWTH : 2);
      if (this.bytes.length < fullSize) this.#grow(2 * size > fullSize ? fullSize : size);
      if (needed > this.bytes.length) this.#wrap();
    }
    this.#stepStart = this.position;
  }

  /** A copy of what the step has written. */
  takeStep(): Uint8Array {
    return this.bytes.slice(this.#stepStart, this.position);
  }

  /** A whole step of bytes that were not compressed. */
  store(bytes: Uint8Array): Uint8Array {
    this.reserve(bytes.length);
    this.append(bytes, 0, bytes.length);
    return this.takeStep();
  }

  append(source: Uint8Array, start: number, length: number): void {
    const { bytes, position } = this;
    if (length >= SHORT_COPY) bytes.set(source.subarray(start, start + length), position);
    else for (let index = 0; index < length; index++) bytes[position + index] = source[start + index] as number;
    this.position = position + length;
  }

  /** The byte written `distance` bytes ago, or 0 before the first. */
  byteAt(distance: number): number {
    const index = this.position - distance;
    if (index >= 0) return this.bytes[index] as number;
    return this.#lapEnd === 0 ? 0 : (this.bytes[this.#lapEnd + index] as number);
  }

  /** Appends `length` bytes from `distance` bytes ago; where the two overlap, the bytes repeat. */
  copyMatch(distance: number, length: number): void {
    const start = this.position - distance;
    if (distance <= 0 || distance > this.#window || start + this.#lapEnd < 0) {
      throw corrupt('a match points outside the data before it');
    }
    if (start >= 0) {
      this.#repeat(start, length);
      return;
    }
    const fromLastLap = Math.min(-start, length);
    this.append(this.bytes, this.#lapEnd + start, fromLastLap);
    this.#repeat(0, length - fromLastLap);
  }

  #repeat(start: number, length: number): void {
    const { bytes, position } = this;
    const end = position + length;
    if (length < SHORT_COPY) {
      for (let to = position, from = start; to < end; ) bytes[to++] = bytes[from++] as number;
    } else if (start === position - 1) {
      bytes.fill(bytes[start] as number, position, end);
    } else {
      // Each pass doubles the stretch that the next may copy.
      for (let to = position; to < end; to += to - start) bytes.copyWithin(to, start, Math.min(to, start + end - to));
    }
    this.position = end;
  }

  #refuseLargeWindow(): void {
    if (this.#statedWindow <= LARGEST_WINDOW) return;
    throw new ZipError(
      'LIMIT_EXCEEDED',
      `the data asks for a dictionary of ${Math.ceil(this.#statedWindow / MIB)} MiB, and the limit for an entry this ` +
        `long is ${LARGEST_WINDOW / MIB} MiB; compress it again with a smaller dictionary`,
    );
  }

  #grow(size: number): void {
    const larger = new Uint8Array(size);
    larger.set(this.bytes.subarray(0, this.position));
    this.bytes = larger;
  }

  /** The buffer is a step longer than the window, so a whole window lies behind `position`. */
  #wrap(): void {
    this.passed += this.position;
    this.#lapEnd = this.position;
    this.position = 0;
  }
}
