// What a call put up with or left out, collected for its result. Nothing here stops the call.
import { asZipError, quote } from './errors.js';
import { explained, explanationOf, type Remedy } from './remedies.js';

/** What a warning is about. Codes are stable; messages are for people and may change. */
export type ZipWarningCode =
  // Reading
  | 'UNTIDY_NAME'
  | 'DUPLICATE_NAME'
  | 'HEADER_MISMATCH'
  | 'WRAPPED_SIZE'
  | 'FOLDER_WITH_SIZE'
  | 'MISSING_DESCRIPTOR'
  | 'UNLISTED_INDEX'
  | 'WRONG_COUNT'
  | 'WRONG_SIZE'
  | 'UNCHECKED_CONTENT'
  | 'UNSURE_ENCODING'
  // Links
  | 'UNSAFE_LINK'
  | 'LINK_SKIPPED'
  // Extracting
  | 'CLOSED_FOLDER'
  | 'METADATA_REFUSED'
  | 'NAME_REFUSED'
  // Writing
  | 'SIGNATURE_BROKEN'
  | 'WEAK_ENCRYPTION'
  | 'SOURCE_GREW'
  | 'DANGLING_LINK'
  | 'UNPORTABLE_NAME'
  | 'ENTRY_SKIPPED'
  | 'LEFTOVERS'
  // The call itself
  | 'DOUBTFUL_ARGUMENT'
  | 'MORE_WARNINGS';

/** Something that a call put up with, and that its caller may want to know. */
export interface ZipWarning {
  /** What it is about, for programs. */
  code: ZipWarningCode;
  /** The name of the entry concerned, if there is one. */
  entry: string | undefined;
  /** What happened, for people. */
  message: string;
}

/** An archive can have a million entries with the same flaw. A limit for each code keeps one flaw from hiding another. */
const MOST_OF_ONE_CODE = 100;

export class Warnings {
  readonly #kept: ZipWarning[] = [];
  readonly #counts = new Map<ZipWarningCode, number>();
  #omitted = 0;
  #listener: ((warning: ZipWarning) => void) | undefined;

  /** `listener` hears of each warning that is kept from now on. */
  listen(listener: ((warning: ZipWarning) => void) | undefined): void {
    this.#listener = listener;
  }

  add(code: ZipWarningCode, facts: string, { entry, remedy }: { entry?: string; remedy?: Remedy } = {}): void {
    // A header can be read more than once.
    const count = this.#counts.get(code) ?? 0;
    if (count >= MOST_OF_ONE_CODE) this.#omitted++;
    else if (!this.#kept.some((kept) => kept.code === code && explanationOf(kept).facts === facts)) {
      this.#counts.set(code, count + 1);
      const warning = explained({ facts, remedy }, (message) => ({ code, entry, message }));
      this.#kept.push(warning);
      try {
        this.#listener?.(warning);
      } catch (error) {
        throw asZipError(error, 'CONSUMER_FAILED', 'onWarning failed');
      }
    }
  }

  /** `problem` continues the sentence `Entry "name" …`. */
  addForEntry(code: ZipWarningCode, entry: string, problem: string, remedy?: Remedy): void {
    this.add(code, `Entry ${quote(entry)} ${problem}`, { entry, remedy });
  }

  relay(warning: ZipWarning): void {
    const { facts, remedy } = explanationOf(warning);
    this.add(warning.code, facts, { entry: warning.entry, remedy });
  }

  /** Takes over the warnings of a part of the call, such as reading the archive that it edits. */
  addAll(other: Warnings): void {
    for (const warning of other.#kept) this.relay(warning);
    this.#omitted += other.#omitted;
  }

  list(): ZipWarning[] {
    if (this.#omitted === 0) return [...this.#kept];
    const message = `${this.#omitted} more warnings of the same kinds are not listed.`;
    return [...this.#kept, { code: 'MORE_WARNINGS', entry: undefined, message }];
  }
}
