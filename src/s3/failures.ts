// Makes sense of the SDK's errors: which are worth another try, and how each is told to the user.
import { printable, systemCode, withRemedy, ZipError, type ZipErrorCode } from '../engine/base/errors.js';
import { option, remedy } from '../engine/base/remedies.js';
import { type Address, describe } from './address.js';

interface SdkError {
  name?: string;
  message?: string;
  $metadata?: { httpStatusCode?: number };
}

const PASSING_NAMES = [
  'SlowDown',
  'InternalError',
  'ServiceUnavailable',
  'RequestTimeout',
  'TimeoutError',
  'ConditionalRequestConflict',
  'OperationAborted',
];
const UNSUPPORTED_NAMES =
  /^(Not(Implemented|Supported)|Unsupported|Invalid(Argument|Request)|BadRequest)|Header(Values?)?$/;
const NETWORK_CODES =
  /^(ECONN(RESET|REFUSED|ABORTED)|EPIPE|ETIMEDOUT|E(HOST|NET)UNREACH|EAI_AGAIN|ERR_STREAM_PREMATURE)/;

/** What a reply without a body leaves unsaid. */
const STATUS_WORDS: Record<number, string> = {
  301: 'the bucket is in another region than the client',
  403: 'access is denied. Check the credentials and their permissions',
  404: 'there is no such object or bucket',
};

const fieldsOf = (error: unknown): SdkError => (error ?? {}) as SdkError;

export function statusOf(error: unknown): number | undefined {
  return fieldsOf(error).$metadata?.httpStatusCode;
}

/** The store's own code, such as `NoSuchKey`. */
export function nameOf(error: unknown): string {
  return fieldsOf(error).name ?? '';
}

/** A failure that zipflume has found in a reply, and that is worth another try. */
export function passingFailure(words: string, cause?: unknown): Error {
  const code = isNetworkFailure(cause) ? systemCode(cause) : undefined;
  return Object.assign(new Error(words, { cause }), { code: code ?? 'ECONNRESET' });
}

/** A failure for a reply which shows that the store does not know the request. */
export function unsupported(words: string): Error {
  return Object.assign(new Error(words), { name: 'NotImplemented' });
}

/** Whether the store may have refused a request only because it lacks a feature. Some say 501 to that, and some 400. */
export function isUnsupported(error: unknown): boolean {
  const status = statusOf(error) ?? 400;
  return [405, 501].includes(status) || (status === 400 && UNSUPPORTED_NAMES.test(nameOf(error)));
}

/** Cloudflare R2 says so only when all parts are there. */
function wantsEqualParts(error: unknown): boolean {
  return nameOf(error) === 'InvalidPart' && /same (length|size)/i.test(fieldsOf(error).message ?? '');
}

function isNetworkFailure(error: unknown): boolean {
  return NETWORK_CODES.test(systemCode(error) ?? '') || nameOf(error) === 'TimeoutError';
}

/** Whether the same request may succeed a moment later. */
export function mayPass(error: unknown): boolean {
  const status = statusOf(error) ?? 0;
  return [429, 500, 502, 503, 504].includes(status) || PASSING_NAMES.includes(nameOf(error)) || isNetworkFailure(error);
}

function wordsFor(error: unknown): string {
  const { name = 'Error', message = '' } = fieldsOf(error);
  const status = statusOf(error);
  const said = /^(Unknown(Error)?)?$/.test(message) ? (STATUS_WORDS[status ?? 0] ?? systemCode(error)) : message;
  const code = status === undefined ? '' : `(${/^(Unknown|Error|\d)/.test(name) ? '' : `${name}, `}status ${status})`;
  return printable([said?.replace(/\.$/, ''), code].filter(Boolean).join(' ') || name);
}

function failure(code: ZipErrorCode, verb: string, address: Address, cause: unknown): ZipError {
  if (cause instanceof ZipError) return cause;
  const unreachable = isNetworkFailure(cause) || systemCode(cause) === 'ENOTFOUND';
  const message = `Cannot ${verb} ${describe(address)}: ${wordsFor(cause)}.`;
  return new ZipError(unreachable ? 'NETWORK_FAILED' : code, message, { cause });
}

export function readFailure(address: Address, cause: unknown, verb = 'read'): ZipError {
  return failure(statusOf(cause) === 404 ? 'SOURCE_NOT_FOUND' : 'SOURCE_UNREADABLE', verb, address, cause);
}

export function writeFailure(address: Address, cause: unknown, verb = 'write'): ZipError {
  const error = failure(nameOf(cause) === 'QuotaExceeded' ? 'DISK_FULL' : 'WRITE_FAILED', verb, address, cause);
  if (!wantsEqualParts(cause)) return error;
  return withRemedy(error, remedy`Set ${option('partSize')} to at least a 7,000th of the archive's size.`);
}
