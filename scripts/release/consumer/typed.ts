// Compiled, never run: the values that real programs have must fit the declarations, and wrong ones must not.
import { createPublicKey } from 'node:crypto';
import { createReadStream, createWriteStream } from 'node:fs';
import { open } from 'node:fs/promises';
import { createServer } from 'node:http';
import { createServer as createHttp2Server } from 'node:http2';
import { PassThrough, Readable, Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import Fastify from 'fastify';
import {
  install,
  installProgressive,
  readZipStream,
  sendZip,
  unzip,
  ZipError,
  type ZipErrorCode,
  type ZipOptions,
  ZipReader,
  ZipWriter,
  zip,
  zipResponse,
  zipStream,
} from 'zipflume';
import { createPipe, FileChannel, fanOut, MemoryChannel, toNodeStream, transfer } from 'zipflume/io';

export async function write(signal: AbortSignal): Promise<number> {
  const options: ZipOptions = { level: 9, signal, onProgress: ({ bytes, entry }) => console.log(bytes, entry) };
  const contents = ['text', Buffer.of(1), new Blob([]), createReadStream('a'), Readable.toWeb(createReadStream('a'))];
  const inputs = contents.map((data, index) => ({ name: `${index}`, data }));
  const sinks = [createWriteStream('a.zip'), process.stdout, new PassThrough(), new WritableStream<Uint8Array>()];
  for (const sink of [...sinks, Writable.toWeb(new PassThrough()), await open('a.zip', 'w'), new MemoryChannel()])
    await zip(inputs, sink, options);
  await pipeline(zipStream('photos'), createWriteStream('a.zip'));
  await using writer = await ZipWriter.open(new URL('file:///a.zip'));
  await writer.add({ name: 'a', data: async () => (await fetch('a')).body ?? '' });
  return (await writer.close()).bytesOut;
}

export async function read(response: Response): Promise<ZipErrorCode | undefined> {
  for (const source of ['a.zip', Buffer.of(), await response.blob(), process.stdin, await FileChannel.open('a.zip')])
    await unzip(source, 'out');
  await using reader = await ZipReader.open('a.zip');
  for (const entry of reader.entries) await pipeline(toNodeStream(entry.stream()), createWriteStream(entry.name));
  await using entries = readZipStream(response.body ?? []);
  for await (const entry of entries) console.log(await entry.text());
  try {
    await install(response.url, 'app', { integrity: 'sha256-' });
    const app = await installProgressive(response.url, 'app', { publicKey: createPublicKey('') });
    await Promise.all([app.read('app.json'), app.done]);
    return undefined;
  } catch (error) {
    return error instanceof ZipError ? error.code : undefined;
  }
}

export function serve(request: Request): Promise<Response> {
  createServer((incoming, outgoing) => sendZip(incoming, outgoing, 'photos', { filename: 'photos.zip' }));
  createServer((incoming) => unzip(incoming, 'uploads'));
  createHttp2Server((incoming, outgoing) => sendZip(incoming, outgoing, 'photos'));
  Fastify().get('/', (incoming, reply) => sendZip(incoming, reply, 'photos'));
  new Response(zipStream('photos'));
  return zipResponse('photos', { request });
}

export async function plumb(): Promise<[number, string]> {
  const { readable, writable } = createPipe();
  await transfer(createReadStream('a'), writable);
  return fanOut(readable, [async () => 1, async () => 'one']);
}

export function misuse(): void {
  // @ts-expect-error: there is no such option
  zip('a', 'a.zip', { compression: 9 });
  // @ts-expect-error: a number is no source
  unzip(1, 'out');
  // @ts-expect-error: there is no such code
  new ZipError('NO_SUCH_CODE', '');
}
