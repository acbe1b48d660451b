// The `s3://bucket/key` addresses by which callers name objects and prefixes.
import { invalidArgument } from '../engine/base/arguments.js';
import { quote } from '../engine/base/errors.js';

/** Where an object stands, or with a prefix as its key, many. */
export interface Address {
  bucket: string;
  key: string;
}

/** As in the AWS command, the key is taken as it is written: `?`, `#`, `%` and `..` mean nothing. */
export function parsePrefix(what: string, url: string): Address {
  const [, bucket, key = ''] = (typeof url === 'string' && /^s3:\/\/([\w.-]+)(?:\/(.*))?$/is.exec(url)) || [];
  if (!bucket) throw invalidArgument(what, 'a string such as "s3://bucket/key"', url);
  return { bucket, key };
}

/** Like `parsePrefix`, for the address of one object. */
export function parseObject(what: string, url: string): Address {
  const address = parsePrefix(what, url);
  if (isFolderKey(address.key)) throw invalidArgument(what, 'one object, such as "s3://bucket/archive.zip"', url);
  return address;
}

/** Whether a key stands for all that lies below it. */
export function isFolderKey(key: string): boolean {
  return key === '' || key.endsWith('/');
}

/** Amazon's directory buckets, and their access points, are known by the ends of their names. */
export function isDirectoryBucket({ bucket }: Address): boolean {
  return /--xa?-s3$/.test(bucket);
}

export function urlOf({ bucket, key }: Address): string {
  return `s3://${bucket}/${key}`;
}

/** The address, ready for a message. */
export function describe(address: Address): string {
  return quote(urlOf(address));
}

/** The address as the SDK's commands take it. */
export function paramsOf({ bucket, key }: Address): { Bucket: string; Key: string } {
  return { Bucket: bucket, Key: key };
}

/** The start of the keys under which workers keep the pieces of an archive until they are joined. */
export function piecesOf({ bucket, key }: Address): Address {
  return { bucket, key: `${key}.zipflume-pieces/` };
}
