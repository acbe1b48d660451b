// zipBytes, and the inputs that are not on disk.
import assert from 'node:assert/strict';
import { File } from 'node:buffer';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Stream } from 'node:stream';
import { test } from 'node:test';
import { unzipBytes, ZipReader, zip, zipBytes } from 'zipflume';
import { prose } from '../support/data.js';
import { scratch } from '../support/folders.js';

async function textsOf(inputs, options) {
  const files = await unzipBytes(await zipBytes(inputs, options));
  return Object.fromEntries([...files].map(([name, bytes]) => [name, Buffer.from(bytes).toString()]));
}

test('zipBytes gives what zip writes to a file, in a buffer of exactly that length', async (t) => {
  const path = join(scratch(t), 'a.zip');
  for (const size of [10, 700_000]) {
    const inputs = [
      ['a', prose(size)],
      ['b', 'b'],
    ];
    const bytes = await zipBytes(inputs, { reproducible: true });
    await zip(inputs, path, { reproducible: true, force: true });
    assert.ok(readFileSync(path).equals(bytes));
    assert.equal(bytes.buffer.byteLength, bytes.length);
  }
});

test('a pair is an input, alone, in a Map or from Object.entries', async () => {
  const wanted = { a: 'one', 'b/c': 'two' };
  assert.deepEqual(await textsOf(Object.entries(wanted)), wanted);
  assert.deepEqual(await textsOf(new Map(Object.entries(wanted))), wanted);
  assert.deepEqual(await textsOf(['a', Buffer.from('one')]), { a: 'one' });
  await assert.rejects(zipBytes(['no-such-a', 'no-such-b']), { code: 'SOURCE_NOT_FOUND' });
  await assert.rejects(zipBytes(wanted), { code: 'INVALID_ARGUMENT', message: /Object\.entries/ });
  await assert.rejects(zipBytes([['a', 'b', 'c']]), { code: 'INVALID_ARGUMENT', message: /a pair/ });
});

test('a Response gives its body, unless its status is bad', async () => {
  const inputs = [
    ['a', new Response('one')],
    ['b', async () => new Response('two')],
    ['c', new Response(null, { status: 204 })],
  ];
  assert.deepEqual(await textsOf(inputs), { a: 'one', b: 'two', c: '' });
  const page = () => new Response('Not found', { status: 404 });
  for (const [data, prefetch] of [[page()], [page], [page, 2]]) {
    await assert.rejects(
      zipBytes(
        [
          ['first', () => ''],
          ['x', data],
        ],
        { prefetch },
      ),
      { code: 'HTTP_ERROR', entry: 'x', message: /404/ },
    );
  }
  const used = new Response('one');
  await used.text();
  await assert.rejects(zipBytes([['x', used]]), { code: 'INVALID_ARGUMENT', message: /read before/ });
});

test('a File gives its name and time, and a directory handle all that it holds, in order', async () => {
  const file = new File(['one'], 'a.txt', { lastModified: 1e12 });
  const fileHandle = (name) => ({ kind: 'file', name, getFile: async () => new File([name], name) });
  const folder = (name, ...children) => ({ kind: 'directory', name, values: () => children });
  const inputs = [file, folder('d', fileHandle('z'), folder('e'), folder('skip', fileHandle('y')), fileHandle('b'))];
  const { entries } = await ZipReader.open(await zipBytes(inputs, { exclude: 'skip' }));
  assert.deepEqual(
    entries.map(({ name }) => name),
    ['a.txt', 'd/', 'd/b', 'd/e/', 'd/z'],
  );
  assert.equal(entries[0].modified.getTime(), 1e12);
});

test('a stream that can only be piped loses nothing, although it starts before its turn', async () => {
  const old = new Stream();
  const texts = textsOf([
    ['first', () => new Promise((resolve) => old.on('end', () => resolve('1')))],
    ['old', old],
  ]);
  old.emit('data', 'early ');
  setImmediate(() => {
    old.emit('data', Buffer.from('late'));
  });
  const ending = setInterval(() => old.listenerCount('end') > 0 && old.emit('end'), 20);
  assert.deepEqual(await texts.finally(() => clearInterval(ending)), { first: '1', old: 'early late' });
});

test('such a stream fails the archive if it fails, or closes before its end', async () => {
  for (const event of ['error', 'close']) {
    const old = new Stream();
    const zipping = zipBytes([['old', old]]);
    old.emit('data', 'half');
    old.emit(event, new Error('broken'));
    await assert.rejects(zipping, { code: 'SOURCE_UNREADABLE', entry: 'old' });
  }
});

test('a stream in the manner of exceljs works: it inherits an iterator that does not, and waits for callbacks', async () => {
  const stream = Object.create(Stream.Duplex.prototype);
  stream.pipe = async (destination) => {
    for (const piece of ['a', 'b']) await new Promise((resolve) => destination.write(Buffer.from(piece), resolve));
    destination.end();
  };
  assert.deepEqual(await textsOf([['book.xlsx', stream]]), { 'book.xlsx': 'ab' });
});

test('such a stream is whole although it has begun to fill before it is passed', async () => {
  const held = [];
  let [paused, pipe] = [false];
  const stream = Object.assign(Object.create(Stream.Duplex.prototype), {
    pause() {
      paused = true;
    },
    resume() {
      paused = false;
    },
    write: (chunk) => (pipe ? pipe.write(chunk) : held.push(chunk)),
    uncork() {
      for (const chunk of held.splice(0)) pipe.write(chunk);
    },
    end() {
      this.uncork();
      pipe.end();
    },
    pipe(destination) {
      pipe = destination;
      if (!paused && held.length > 0) this.end();
    },
  });
  const feeder = new Stream.PassThrough();
  feeder.pipe(stream);
  feeder.write('early ');
  await new Promise(setImmediate);
  const texts = textsOf([['book.xlsx', stream]]);
  feeder.end('late');
  assert.deepEqual(await texts, { 'book.xlsx': 'early late' });
});
