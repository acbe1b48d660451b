// The `integrity` option, in the spellings that people paste.
import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { test } from 'node:test';
import { parseIntegrity } from '#internal/signing/integrity.js';
import { scratch, writeTree } from '../support/folders.js';
import { needs, run } from '../support/programs.js';

const digest = (text, encoding = 'hex', algorithm = 'sha256') => createHash(algorithm).update(text).digest(encoding);
const [A, B] = [digest('a'), digest('b')];
const LONG = digest('a', 'hex', 'sha512');
const wrapped = (text, width) => text.replace(new RegExp(`.{${width}}`, 'g'), '$&\r\n');
const valuesOf = (text, source) => parseIntegrity(text, source, assert.fail).map(({ bytes }) => bytes.toString('hex'));

test('a digest is read as programs print it and people paste it', () => {
  for (const [text, expected = A] of [
    [`SHA256: ${A}`],
    [`SHA-256 = ${A.toUpperCase()}`],
    [`\ufeffsha256 ${A}\r\n`],
    [`sha256: ${digest('a', 'base64')}`],
    [`${A}  -`],
    [`SHA2-256(stdin)= ${A}`],
    [`SHA256          ${A.toUpperCase()}       C:\\dist\\app.zip`],
    [`SHA256 hash of app.zip:\r\n${A}\r\nCertUtil: -hashfile command completed successfully.`],
    [digest('a', 'base64')],
    [wrapped(A, 60)],
    [`sha512-${wrapped(digest('a', 'base64', 'sha512'), 64)}`, LONG],
    [`sha512-${wrapped(digest('a', 'base64', 'sha512'), 76)}\nsha256:${B}`, LONG],
    [wrapped(digest('a', 'base64', 'sha512'), 76), LONG],
    [`SHA512: ${wrapped(LONG, 60)}`, LONG],
  ]) {
    assert.deepEqual(valuesOf(text, '/v1/app.zip'), [expected], text);
  }
  assert.deepEqual(valuesOf(`${A}\n${B}`, 'app.zip'), [A, B]);
});

test('a digest that was cut short is no digest of another kind', () => {
  for (const text of [A.slice(0, 43), `SHA256: ${A.slice(0, 40)}`, `SHA256 (app.zip) = ${A.slice(0, 32)}`]) {
    assert.throws(() => parseIntegrity(text), { code: 'INVALID_ARGUMENT' }, text);
  }
});

test("a list gives the digest of the source's own name", needs('sha256sum', 'openssl'), (t) => {
  const names = ['app.zip', 'old app.zip', 'sha256-tools.zip', 'md5-1', 'a (1).zip', 'é.zip', 'mac/b.zip', 'win/b.zip'];
  const cwd = writeTree(scratch(t), Object.fromEntries(names.map((name) => [name, name])));
  for (const [program, ...flags] of [
    ['sha256sum'],
    ['sha256sum', '-b'],
    ['sha256sum', '--tag'],
    ['openssl', 'sha256'],
  ]) {
    const list = String(run(program, [...flags, ...names], { cwd }));
    for (const name of names) assert.deepEqual(valuesOf(list, `/v1/${name.normalize('NFD')}`), [digest(name)], name);
    for (const [source, message] of [
      ['/v1/new.zip', /none for "new.zip"/],
      ['/v1/b.zip', /different digests for "b.zip"/],
      [undefined, /no file name/],
    ]) {
      assert.throws(() => valuesOf(list, source), { code: 'INVALID_ARGUMENT', message });
    }
  }
});

test("another file's stronger digest, or one in a comment, does not count", () => {
  assert.deepEqual(valuesOf(`# ${B}\n${A}  app.zip\n${LONG}  old.zip`, 'app.zip'), [A]);
  assert.deepEqual(valuesOf(`app.zip: ${A}\nold.zip: ${B}`, 'app.zip'), [A]);
});

test('a single line for another name is used, with a doubt', () => {
  const doubts = [];
  const [{ bytes }] = parseIntegrity(`${A}  sha256-tools.zip`, '/latest', (facts) => doubts.push(facts));
  assert.equal(bytes.toString('hex'), A);
  assert.deepEqual(doubts, ['The digest is given for "sha256-tools.zip", but the source is "latest".']);
});
