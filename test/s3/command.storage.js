// s3:// addresses in the command, against a real store.
import assert from 'node:assert/strict';
import { cpSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { localEnvironment } from '../../scripts/storage/client.js';
import { COMMAND } from '../support/command.js';
import { scratch, writeTree } from '../support/folders.js';
import { run } from '../support/programs.js';
import { judge, openBucket } from './bucket.js';

test('every command takes an s3:// address where it takes a path', async (t) => {
  const bucket = await openBucket(t, { 'in/a.txt': 'alpha' });
  const cwd = writeTree(scratch(t), { 'b.txt': 'beta' });
  const succeed = async (...args) => {
    const { status, stdout, stderr } = await bucket.command([...args, '-q'], { cwd });
    assert.deepEqual([status, stderr], [0, '']);
    return `${stdout}`;
  };
  const archive = bucket.url('out.zip');
  await succeed('zip', archive, bucket.url('in/'), 'b.txt');
  assert.deepEqual(judge(t, await bucket.get('out.zip')), {
    names: ['a.txt', 'b.txt'],
    content: Buffer.from('alphabeta'),
  });
  const [content, listing, refused] = await Promise.all([
    succeed('cat', archive, 'b.txt'),
    bucket.command(['list', archive]),
    bucket.command(['zip', archive, 'b.txt'], { cwd }),
    succeed('unzip', archive, '-d', 'here'),
    succeed('unzip', archive, '-d', bucket.url('there')),
    succeed('install', archive, 'installed', '--no-verify'),
    succeed('merge', bucket.url('merged.zip'), archive),
  ]);
  assert.equal(content, 'beta');
  assert.match(`${listing.stdout}`, /a\.txt\n.*b\.txt/);
  assert.match(refused.stderr, /DESTINATION_EXISTS.*--force/);
  for (const folder of ['here', 'installed']) assert.equal(readFileSync(join(cwd, folder, 'a.txt'), 'utf8'), 'alpha');
  assert.deepEqual(await bucket.written(), ['merged.zip', 'out.zip', 'there/a.txt', 'there/b.txt']);
});

test('an endpoint with a host name gets path-style addresses, and needs no region', async (t) => {
  const bucket = await openBucket(t, { 'in/a': 'A' });
  // The SDK uses path-style addresses by itself only for a bare IP address.
  const env = { AWS_ENDPOINT_URL: bucket.proxy.url.replace('127.0.0.1', 'localhost'), AWS_REGION: undefined };
  const { stdout } = await bucket.command(['zip', '-', bucket.url('in/a')], { env });
  assert.deepEqual(judge(t, stdout).names, ['a']);
  assert.ok(bucket.proxy.requests.every(({ path }) => path.startsWith(`/${bucket.name}/`)));
});

test('wrong credentials are named as the cause', async (t) => {
  const bucket = await openBucket(t, { 'in/a': 'A' });
  const { stderr } = await bucket.command(['zip', '-', bucket.url('in/')], { env: { AWS_SECRET_ACCESS_KEY: 'wrong' } });
  assert.match(stderr, /^zipflume: SOURCE_UNREADABLE: Cannot list "s3:.*SignatureDoesNotMatch, status 403\)\.\n$/);
});

test('a missing or unfit package gets its install command, and only when it is needed', async (t) => {
  const bucket = await openBucket(t);
  const cwd = writeTree(scratch(t), { a: 'A' });
  cpSync(join(COMMAND, '..'), join(cwd, 'dist'), { recursive: true });
  const env = { ...localEnvironment(bucket.proxy.url), NODE_PATH: undefined };
  const bare = (...args) => run(process.execPath, ['dist/cli.cjs', ...args], { cwd, env });
  bare('zip', 'a.zip', 'a');
  assert.throws(() => bare('list', bucket.url('a.zip')), /Run "npm install @aws-sdk\/client-s3"/);
  symlinkSync(
    join(COMMAND, '../../node_modules/@aws-sdk'),
    join(writeTree(cwd, { 'node_modules/.keep': '' }), 'node_modules/@aws-sdk'),
  );
  assert.throws(() => bare('worker', '--redis', process.env.ZIPFLUME_TEST_REDIS), /Run "npm install bullmq"/);
  // All that is asked of a version before it is refused.
  for (const version of ['5.76.9', '7.0.0']) {
    const index = `export class Queue { get metaValues() { return { version: 'bullmq:${version}' }; } }`;
    writeTree(join(cwd, 'node_modules'), { 'bullmq/package.json': '{"type":"module"}', 'bullmq/index.js': index });
    const message = new RegExp(`needs the package bullmq in version 5.77 to 6, and not ${version}`);
    assert.throws(() => bare('worker', '--redis', process.env.ZIPFLUME_TEST_REDIS), message);
  }
});
