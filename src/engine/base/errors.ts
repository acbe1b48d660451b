// The one error type, its codes, and the helpers that word failures alike everywhere.
import { explained, explanationOf, type Remedy } from './remedies.js';

/** Why an operation failed. Codes are stable; messages are for people and may change. */
export type ZipErrorCode =
  // The call itself
  | 'INVALID_ARGUMENT'
  | 'INVALID_STATE'
  | 'ABORTED'
  | 'WORKER_FAILED'
  | 'CONSUMER_FAILED'
  | 'LIMIT_EXCEEDED'
  | 'UNSUPPORTED_RUNTIME'
  // Sources and destinations
  | 'SOURCE_NOT_FOUND'
  | 'SOURCE_UNREADABLE'
  | 'SOURCE_CHANGED'
  | 'LINK_LOOP'
  | 'DESTINATION_EXISTS'
  | 'DISK_FULL'
  | 'WRITE_FAILED'
  // Names
  | 'UNSAFE_NAME'
  | 'UNSAFE_LINK'
  | 'DUPLICATE_NAME'
  | 'NOT_ENCODABLE'
  | 'UNKNOWN_ENCODING'
  | 'ENTRY_NOT_FOUND'
  // Archives
  | 'ZIP64_REQUIRED'
  | 'NOT_A_ZIP'
  | 'TRUNCATED'
  | 'MISSING_PART'
  | 'CORRUPT_ARCHIVE'
  | 'CORRUPT_DATA'
  | 'CRC_MISMATCH'
  | 'SIZE_MISMATCH'
  | 'UNSUPPORTED_METHOD'
  | 'UNSUPPORTED_ENCRYPTION'
  | 'PASSWORD_REQUIRED'
  | 'WRONG_PASSWORD'
  | 'AUTHENTICATION_FAILED'
  // The network
  | 'HTTP_ERROR'
  | 'NETWORK_FAILED'
  | 'TIMEOUT'
  // Packages
  | 'VERIFICATION_REQUIRED'
  | 'DIGEST_MISMATCH'
  | 'BAD_SIGNATURE'
  | 'INVALID_KEY'
  | 'DECRYPTION_FAILED'
  | 'MANIFEST_MISSING'
  | 'INVALID_MANIFEST'
  | 'MANIFEST_MISMATCH'
  | 'WRONG_PACKAGE'
  | 'VERSION_TOO_OLD';

export interface ErrorDetails {
  cause?: unknown;
  entry?: string;
}

const BRAND = Symbol.for('zipflume.ZipError');

/**
 * The one kind of error that zipflume throws.
 *
 * @example
 * ```js
 * import { unzip, ZipError } from 'zipflume';
 *
 * try {
 *   await unzip('missing.zip', 'out');
 * } catch (error) {
 *   if (error instanceof ZipError) console.log(error.code); // → SOURCE_NOT_FOUND
 * }
 * ```
 */
export class ZipError extends Error {
  /** The same for every code. */
  override readonly name = 'ZipError';
  /** What went wrong, for programs. */
  readonly code: ZipErrorCode;
  /** The name of the entry concerned, if there is one. */
  readonly entry: string | undefined;

  constructor(code: ZipErrorCode, message: string, details: ErrorDetails = {}) {
    super(message, details.cause === undefined ? undefined : { cause: details.cause });
    this.code = code;
    this.entry = details.entry;
    Object.defineProperty(this, BRAND, { value: true });
  }

  /** A program can load both the `import` and the `require` build; `instanceof` holds across them. */
  static override [Symbol.hasInstance](value: unknown): value is ZipError {
    return typeof value === 'object' && value !== null && BRAND in value;
  }
}

/** Escapes control and direction characters, so that a name cannot rewrite a terminal or a log line. */
export function printable(text: string): string {
  return text.replace(/[\p{Cc}\p{Bidi_Control}\p{Zl}\p{Zp}]/gu, (character) => {
    const code = character.charCodeAt(0);
    return code < 0x100 ? `\\x${code.toString(16).padStart(2, '0')}` : `\\u${code.toString(16).padStart(4, '0')}`;
  });
}

const LONGEST_QUOTE = 300;

/** Text from a user or an archive, ready for a message. */
export function quote(text: string): string {
  return `"${printable(text.length > LONGEST_QUOTE ? `${text.slice(0, LONGEST_QUOTE)}…` : text)}"`;
}

/** An error about one entry. `problem` continues the sentence `Entry "name" …`. */
export function entryError(code: ZipErrorCode, entry: string, problem: string, cause?: unknown): ZipError {
  return new ZipError(code, `Entry ${quote(entry)} ${problem}`, { entry, cause });
}

/** The `code` of a system error, such as `ENOENT`. */
export function systemCode(error: unknown): string | undefined {
  const code = (error as { code?: unknown } | null | undefined)?.code;
  return typeof code === 'string' ? code : undefined;
}

/** Keeps a ZipError as it is, and wraps anything else as `context: its message`. */
export function asZipError(error: unknown, code: ZipErrorCode, context: string, entry?: string): ZipError {
  if (error instanceof ZipError) return error;
  const message = (error as { message?: unknown } | null | undefined)?.message ?? error;
  return new ZipError(code, `${context}: ${printable(String(message))}`, { cause: error, entry });
}

/** Wraps a failure to read `what`, which is already quoted if it is a name. */
export function readError(error: unknown, what: string, entry?: string): ZipError {
  const code = systemCode(error);
  const missing = code === 'ENOENT' || code === 'ENOTDIR';
  return asZipError(error, missing ? 'SOURCE_NOT_FOUND' : 'SOURCE_UNREADABLE', `Cannot read ${what}`, entry);
}

/** Wraps a failure to write `what`, which is already quoted if it is a name. */
export function writeError(error: unknown, what: string, entry?: string): ZipError {
  const code = systemCode(error);
  const full = code === 'ENOSPC' || code === 'EDQUOT';
  return asZipError(error, full ? 'DISK_FULL' : 'WRITE_FAILED', `Cannot write ${what}`, entry);
}

/** The error for an aborted signal. A ZipError given as the reason passes through, so that causes survive a relay. */
export function abortError(signal: AbortSignal): ZipError {
  if (signal.reason instanceof ZipError) return signal.reason;
  return new ZipError('ABORTED', 'The operation was aborted', { cause: signal.reason });
}

export function throwIfAborted(signal: AbortSignal | undefined): void {
  if (signal?.aborted) throw abortError(signal);
}

export function crcMismatch(entry: string, expected: number, found: number, advice: string): ZipError {
  const [want, have] = [expected, found].map((crc) => crc.toString(16).padStart(8, '0'));
  return entryError('CRC_MISMATCH', entry, `should have the CRC ${want}, but its content has ${have}. ${advice}`);
}

export function changedError(entry: string, how: string): ZipError {
  return entryError('SOURCE_CHANGED', entry, `changed while it was read: ${how}. Try again when nothing writes to it.`);
}

/** The same error, followed by what to do about it. Its message must be a whole sentence. */
export function withRemedy(error: ZipError, remedy: Remedy | undefined): ZipError {
  return explained({ facts: error.message, remedy }, (message) => new ZipError(error.code, message, error));
}

/** The same error and remedy, with other words for the facts. */
export function reworded(error: ZipError, reword: (facts: string) => string, entry = error.entry): ZipError {
  const { facts, remedy } = explanationOf(error);
  return withRemedy(new ZipError(error.code, reword(facts), { entry, cause: error.cause }), remedy);
}

/** Makes an error that names no entry name this one. */
export function aboutEntry(error: ZipError, entry: string): ZipError {
  if (error.entry !== undefined) return error;
  return reworded(error, (facts) => `${facts.replace(/\.$/, '')} (at entry ${quote(entry)}).`, entry);
}
