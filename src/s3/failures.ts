// Makes sense of the SDK's errors: which are worth another try, and how each is told to the user.
import { printable, systemCode, ZipError, type ZipErrorCode } from '../engine/base/errors.js';
import { type Address, describe } from './address.js';

interface SdkError {
  name?: string;
  message?: string;
  $metadata?: { httpStatusCode?: number; attempts?: number };
}

const PASSING_NAMES = ['SlowDown', 'InternalError', 'ServiceUnavailable', 'RequestTimeout', 'TimeoutError'];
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

/** Whether the SDK sent the request more than once before it gave up. */
export function wasRepeated(error: unknown): boolean {
  return (fieldsOf(error).$metadata?.attempts ?? 1) > 1;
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
  return failure(nameOf(cause) === 'QuotaExceeded' ? 'DISK_FULL' : 'WRITE_FAILED', verb, address, cause);
}
