// Compiled, never run: a program written against the release d972b3a, which must compile against every later one.
import { createServer } from 'node:http';
import { Readable } from 'node:stream';
import {
  type EntryInput,
  type InstallProgress,
  type InstallResult,
  install,
  installProgressive,
  merge,
  type ReadOptions,
  readZipStream,
  sendZip,
  type UnzipResult,
  unzip,
  type ZipEntry,
  ZipError,
  type ZipOptions,
  ZipReader,
  ZipWriter,
  zip,
  zipResponse,
} from 'zipflume';
import { HttpChannel, MemoryChannel, toNodeStream } from 'zipflume/io';

interface Init {
  headers: Record<string, string>;
  redirect: 'manual';
  signal: AbortSignal;
}

const logged = (url: string, init: Init): Promise<Response> => fetch(url, init);
const reading: ReadOptions = { fetch: logged, headers: [['a', 'b']], password: async () => 'secret', retries: 1 };

const PHASES: Record<InstallProgress['phase'], string> = { compare: 'a', download: 'b', extract: 'c', switch: 'd' };

export async function create(inputs: EntryInput[], entry: ZipEntry): Promise<number> {
  const options: ZipOptions = { level: 9, method: 'deflate', password: 'secret', zip64: 'never', update: true };
  const { bytesOut, skipped } = await zip(inputs, 'a.zip', options);
  const writer = await ZipWriter.open(new MemoryChannel(), { comment: 'a', encoding: 'cp437' });
  await writer.copy(entry, { name: 'b' });
  await merge(['a.zip'], 'b.zip', { exclude: ['a'], fetch: logged, force: true });
  createServer((request, response) => sendZip(request, response, inputs).then(({ complete }) => complete));
  await zipResponse(inputs, { filename: 'a.zip' });
  return bytesOut + skipped.length + (await writer.close()).entries;
}

export async function read(url: string): Promise<UnzipResult> {
  const reader = await ZipReader.open(await HttpChannel.open(url, { fetch: logged }), reading);
  const contents: Uint8Array[] = await Promise.all(reader.entries.map((entry) => entry.bytes()));
  const streams: NodeJS.ReadableStream[] = reader.entries.map((entry) => toNodeStream(entry.stream()));
  for await (const entry of readZipStream(Readable.from(contents))) console.log(entry.size ?? streams.length);
  return unzip(url, 'out', { ...reading, include: '*.txt', overwrite: true, fetch: (to, init) => fetch(to, init) });
}

export async function deploy(url: string): Promise<InstallResult | string> {
  try {
    const app = await installProgressive(url, 'app', { publicKey: 'key.pem', fetch: logged });
    console.log(app.entries.map(({ name, sha256, size, mode, type }) => [name, sha256, size, mode, type]));
    return await install(url, 'app', { integrity: 'sha256-', onProgress: ({ phase }) => console.log(PHASES[phase]) });
  } catch (error) {
    return error instanceof ZipError && error.code === 'DIGEST_MISMATCH' ? error.message : 'other';
  }
}
