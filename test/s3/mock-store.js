// One bucket in memory, on loopback, that behaves as the documents of a service say where Ceph and SeaweedFS do not.
import { createHash, randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { gunzipSync } from 'node:zlib';
import { LOOPBACK } from '../../scripts/storage/processes.js';
import { operationOf } from '../../scripts/storage/proxy.js';
import { gather } from '../support/data.js';
import { openBucket } from './bucket.js';

/**
 * The traits of a store. Besides those below, a test may give:
 * - `kms`: ETags are no digests;
 * - `pageSize` and `unordered`: how it lists;
 * - `checksumWithRanges`: a part of an object comes with the checksum of the whole.
 */
export const AMAZON = { headers: { server: 'AmazonS3' } };
export const R2 = { equalParts: true };
export const GOOGLE = { unpacksGzip: true, noCopy: [400, 'InvalidArgument'], noConditions: [400, 'NotImplemented'] };
export const BACKBLAZE = { noConditions: [501, 'NotImplemented'] };

const KEY_DIGEST = 'x-amz-server-side-encryption-customer-key-md5';
const md5 = (bytes) => createHash('md5').update(bytes).digest('hex');
const element = (name, content) => `<${name}>${content}</${name}>`;
const fields = (values) =>
  Object.entries(values)
    .map(([name, value]) => (value === undefined ? '' : element(name, value)))
    .join('');
const xml = (name, values, items = []) => ({
  body: element(name, fields({ Bucket: 'mock', ...values }) + items.join('')),
});
const checksumsIn = (headers) =>
  Object.fromEntries(Object.entries(headers).filter(([name]) => /^x-amz-checksum-(crc|sha)/.test(name)));

function refuse(status, Code, Message = 'Refused by the mock.') {
  throw { status, ...xml('Error', { Code, Message }) };
}

function cut(bytes, range) {
  const [start, last] = range?.match(/\d+/g).map(Number) ?? [0, Infinity];
  return { start, part: bytes.subarray(start, last + 1) };
}

/** Its methods are named as the proxy names operations. */
class MockBucket {
  #objects = new Map();
  #uploads = new Map();
  #traits;

  constructor(traits) {
    this.#traits = traits;
  }

  Put({ key, headers, body }) {
    if (key === '') return {};
    const extra = { ...checksumsIn(headers), 'content-encoding': headers['content-encoding'] };
    return {
      headers: { etag: this.#publish(key, headers, { body, extra, keyDigest: headers[KEY_DIGEST] }, md5(body)) },
    };
  }

  Head(request) {
    return request.key === '' ? {} : this.Get(request);
  }

  Get({ key, headers }) {
    const { body, etag, extra, keyDigest } = this.#objects.get(key) ?? refuse(404, 'NoSuchKey');
    if (keyDigest !== headers[KEY_DIGEST]) refuse(400, 'InvalidRequest');
    if ((headers['if-match'] ?? etag) !== etag) refuse(412, 'PreconditionFailed');
    const isGzip = extra['content-encoding'] === 'gzip';
    if (isGzip && this.#traits.unpacksGzip && !/gzip/.test(headers['accept-encoding'])) {
      const marks = { 'x-goog-stored-content-encoding': 'gzip', 'transfer-encoding': 'chunked' };
      return { headers: { etag: `W/${etag}`, ...marks }, body: gunzipSync(body) };
    }
    const { start, part } = cut(body, headers.range);
    const hasChecksum = part.length === body.length || this.#traits.checksumWithRanges;
    return {
      status: headers.range ? 206 : 200,
      headers: {
        etag,
        'content-length': part.length,
        ...(isGzip && { 'content-encoding': 'gzip' }),
        ...(headers.range && { 'content-range': `bytes ${start}-${start + part.length - 1}/${body.length}` }),
        ...(hasChecksum && headers['x-amz-checksum-mode'] && checksumsIn(extra)),
      },
      body: part,
    };
  }

  Delete({ key }) {
    this.#objects.delete(key);
    return { status: 204 };
  }

  List({ query }) {
    const { pageSize = 1000, unordered } = this.#traits;
    const keys = [...this.#objects.keys()].filter((key) => key.startsWith(query.get('prefix') ?? ''));
    const start = Number(query.get('continuation-token'));
    const end = start + Number(query.get('max-keys') ?? pageSize);
    const items = (unordered ? keys : keys.sort()).slice(start, end).map((Key) => {
      const { body, etag, extra } = this.#objects.get(Key);
      const ChecksumAlgorithm = Object.keys(checksumsIn(extra))[0]?.split('-')[3].toUpperCase();
      return element('Contents', fields({ Key, Size: body.length, ETag: etag, ChecksumAlgorithm }));
    });
    return xml('ListBucketResult', end < keys.length ? { IsTruncated: true, NextContinuationToken: end } : {}, items);
  }

  Create({ key, headers }) {
    const UploadId = randomUUID();
    const algorithm = headers['x-amz-checksum-algorithm'];
    this.#uploads.set(UploadId, { key, parts: [], begun: new Date(), algorithm, keyDigest: headers[KEY_DIGEST] });
    return xml('InitiateMultipartUploadResult', { UploadId });
  }

  Part(request) {
    const { algorithm, keyDigest, parts } = this.#uploadOf(request);
    const { headers, query, body } = request;
    const checksum = headers[`x-amz-checksum-${algorithm?.toLowerCase()}`];
    if (keyDigest !== headers[KEY_DIGEST] || (algorithm && !checksum)) refuse(400, 'InvalidRequest');
    parts[query.get('partNumber') - 1] = { body, checksum };
    return { headers: { etag: this.#etagOf(md5(body)), ...checksumsIn(headers) } };
  }

  CopyPart(request) {
    const { headers, query } = request;
    if (this.#traits.noCopy) refuse(...this.#traits.noCopy);
    const source = this.#objects.get(decodeURIComponent(headers['x-amz-copy-source']).replace(/^[^/]+\//, ''));
    const body = cut(source.body, headers['x-amz-copy-source-range']).part;
    this.#uploadOf(request).parts[query.get('partNumber') - 1] = { body };
    return xml('CopyPartResult', { ETag: this.#etagOf(md5(body)) });
  }

  Complete(request) {
    const { key, parts, keyDigest } = this.#uploadOf(request);
    const bodies = parts.map(({ body }) => body);
    if (keyDigest !== request.headers[KEY_DIGEST]) refuse(400, 'InvalidRequest');
    if (parts.some(({ checksum }) => checksum && !request.body.includes(checksum))) refuse(400, 'InvalidRequest');
    const sizes = bodies.map(({ length }) => length);
    if (sizes.slice(0, -1).some((size) => size < 5 * 2 ** 20)) refuse(400, 'EntityTooSmall');
    const isUneven = new Set(sizes.slice(0, -1)).size > 1 || sizes.at(-1) > sizes[0];
    if (isUneven && this.#traits.equalParts) refuse(400, 'InvalidPart', 'Parts must have the same length.');
    const digest = `${md5(Buffer.from(bodies.map(md5).join(''), 'hex'))}-${parts.length}`;
    const ETag = this.#publish(key, request.headers, { body: Buffer.concat(bodies), extra: {}, keyDigest }, digest);
    this.Abort(request);
    return xml('CompleteMultipartUploadResult', { ETag });
  }

  Abort(request) {
    this.#uploadOf(request);
    this.#uploads.delete(request.query.get('uploadId'));
    return { status: 204 };
  }

  ListParts(request) {
    const items = this.#uploadOf(request).parts.map((_, index) => element('Part', fields({ PartNumber: index + 1 })));
    return xml('ListPartsResult', {}, items);
  }

  ListUploads({ query }) {
    const items = [...this.#uploads]
      .filter(([, { key }]) => key.startsWith(query.get('prefix') ?? ''))
      .map(([UploadId, { key, begun }]) =>
        element('Upload', fields({ Key: key, UploadId, Initiated: begun.toISOString() })),
      );
    return xml('ListMultipartUploadsResult', {}, items);
  }

  #uploadOf({ query }) {
    return this.#uploads.get(query.get('uploadId')) ?? refuse(404, 'NoSuchUpload');
  }

  #etagOf(digest) {
    return `"${this.#traits.kms ? md5(randomUUID()) : digest}"`;
  }

  #publish(key, { 'if-match': match, 'if-none-match': noneMatch }, object, digest) {
    const old = this.#objects.get(key);
    if ((match || noneMatch) && this.#traits.noConditions) refuse(...this.#traits.noConditions);
    if ((noneMatch && old) || (match && match !== old?.etag)) refuse(412, 'PreconditionFailed');
    const etag = this.#etagOf(digest);
    this.#objects.set(key, { ...object, etag });
    return etag;
  }
}

/** Like `openBucket`, in a mock with these traits. */
export async function openMockBucket(t, objects, traits = AMAZON, options = {}) {
  const bucket = new MockBucket(traits);
  const answer = async (request) => {
    const { pathname, searchParams: query } = new URL(request.url, 'http://store');
    const key = decodeURIComponent(pathname).replace(/^\/[^/]+\/*/, '');
    return bucket[operationOf(request)]({ key, query, headers: request.headers, body: await gather(request) });
  };
  const server = createServer(async (request, response) => {
    const reply = await answer(request).catch((refusal) => refusal);
    if (reply instanceof Error && !request.readableAborted) throw reply;
    response.writeHead(reply.status ?? 200, { ...traits.headers, ...reply.headers }).end(reply.body);
  });
  server.keepAliveTimeout = 0;
  await once(server.listen(0, LOOPBACK), 'listening');
  const opened = await openBucket(t, objects, { store: `http://${LOOPBACK}:${server.address().port}`, ...options });
  // The hooks that clean up after the test still need it.
  server.unref().on('connection', (socket) => socket.unref());
  return opened;
}
