// What zipflume/s3 decides without a store: addresses, names and the sizes of parts.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Warnings } from '#internal/engine/base/warnings.js';
import { parseObject, parsePrefix } from '#internal/s3/address.js';
import { nameObject } from '#internal/s3/object-entries.js';
import {
  equalParts,
  growingParts,
  LARGEST_PART,
  MOST_PARTS,
  partSizeAt,
  SMALLEST_PART,
} from '#internal/s3/part-sizes.js';
import { s3Destination, s3Objects, s3Source } from '#internal/s3.js';

test('a key is taken as it is written', () => {
  for (const key of ['a b', 'a?b#c', '%41', '../x', '/lead', 'a//b', 'line\nbreak']) {
    assert.deepEqual(parseObject('It', `s3://my.bucket/${key}`), { bucket: 'my.bucket', key });
  }
  assert.deepEqual(parsePrefix('It', 's3://bucket'), { bucket: 'bucket', key: '' });
});

test('a mistake in a call is named at once', () => {
  const client = { send() {} };
  for (const [call, message] of [
    [() => s3Objects(client, 'bucket/key'), /s3:\/\/bucket\/key/],
    [() => s3Objects(client, 's3:///key'), /s3:\/\/bucket\/key/],
    [() => s3Objects('s3://bucket/', client), /client must be an S3Client/],
    [() => s3Objects(client, 's3://bucket/', { rename: 'x' }), /rename/],
    [() => s3Source(client, 's3://bucket/folder/'), /one object/],
    [() => s3Destination(client, 's3://bucket'), /one object/],
    [() => s3Destination(client, 's3://bucket/a', { partSize: 1000 }), /partSize/],
  ]) {
    assert.throws(call, { code: 'INVALID_ARGUMENT', message });
  }
});

test('every key makes a name, nothing, or an error that names it', () => {
  const nameOf = (key, size, isExcluded = () => false) => {
    const warnings = new Warnings();
    const named = nameObject({ bucket: 'b', key, size }, key, { isExcluded, warnings });
    return [named?.name, ...warnings.list().map(({ code }) => code)];
  };
  for (const [key, size, ...expected] of [
    ['a/b', 1, 'a/b'],
    ['a/', 0, 'a/'],
    ['', 0, undefined],
    ['/', 0, undefined],
    ['a//b', 1, 'a/b', 'UNTIDY_NAME'],
    ['/a', 1, 'a', 'UNTIDY_NAME'],
    ['./a//', 0, 'a/', 'UNTIDY_NAME'],
  ]) {
    assert.deepEqual(nameOf(key, size), expected, key);
  }
  for (const key of ['../x', 'a/../b', 'a\\b', 'c:x', 'full/', '.', '']) {
    assert.throws(
      () => nameOf(key, 1),
      ({ code, message }) => code === 'UNSAFE_NAME' && message.includes(`"s3://b/${key}"`),
    );
    assert.deepEqual(
      nameOf(key, 1, () => true),
      [undefined],
    );
  }
});

test('growing parts stay within the limits of S3, stay small, and together hold 9 TiB', () => {
  let written = 0;
  for (let index = 0; index < MOST_PARTS; index++) {
    const size = partSizeAt(index, growingParts());
    assert.ok(size >= SMALLEST_PART && size <= Math.min(LARGEST_PART, 2 ** 31 - 1));
    assert.ok(size <= Math.max(SMALLEST_PART, written / 300));
    written += size;
  }
  assert.ok(written > 9 * 2 ** 40);
});

const sizesOf = (plan) => Array.from({ length: MOST_PARTS }, (_, index) => partSizeAt(index, plan));
const sum = (sizes) => sizes.reduce((total, size) => total + size, 0);

test('parts of an upload of unknown length stay equal for as long as 5 TiB can still be reached', () => {
  for (const partSize of [undefined, 2 ** 23, 2 ** 26, 2 ** 29]) {
    const sizes = sizesOf(equalParts(partSize));
    assert.ok(sum(sizes) >= 5 * 2 ** 40 && sum(sizes) < 5.05 * 2 ** 40, `${sum(sizes)} bytes`);
    assert.deepEqual(new Set(sizes.slice(0, 7000)), new Set([partSize ?? SMALLEST_PART]));
  }
});

test('parts stay equal beyond any expected size', () => {
  for (let expected = 1000; expected < 5 * 2 ** 40; expected *= 1.7) {
    for (const partSize of [undefined, Math.max(Math.ceil(expected / 9700), SMALLEST_PART)]) {
      const sizes = sizesOf(equalParts(partSize, expected));
      assert.ok(sum(sizes.filter((size) => size === sizes[0])) > expected * 1.01, `${expected} bytes`);
    }
  }
});
