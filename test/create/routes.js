// Every way in which one list of inputs can become an archive, and what came of each in a form that can be compared.
import { generateKeyPairSync } from 'node:crypto';
import { readFileSync, rmSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { join } from 'node:path';
import * as zipflume from 'zipflume';
import { sha256 } from '../support/folders.js';
import { recorder } from './judges.js';

const { ZipError, ZipReader, ZipWriter, zip, zipBytes, zipResponse, zipStream } = zipflume;
const { privateKey: signKey } = generateKeyPairSync('ed25519');
const MANIFEST = '.zipflume-manifest';

const bytesOf = async (response) => new Uint8Array(await response.arrayBuffer());

/** Each resolves to the archive, and to the call's result if it has one. Those in `UNSIGNED` cannot sign. */
const DESTINATIONS = {
  path: async (inputs, options, path) => ({ result: await zip(inputs, path, options), bytes: readFileSync(path) }),
  async handle(inputs, options, path) {
    const handle = await open(path, 'w');
    const result = await zip(inputs, handle, options).finally(() => handle.close());
    return { result, bytes: readFileSync(path) };
  },
  async channel(inputs, options) {
    const sink = recorder();
    return { result: await zip(inputs, sink, options), bytes: sink.bytes() };
  },
  zipBytes: async (inputs, options) => ({ bytes: await zipBytes(inputs, options) }),
  zipStream: async (inputs, options) => ({ bytes: await bytesOf(new Response(zipStream(inputs, options))) }),
};

const UNSIGNED = {
  async ZipWriter(inputs, options) {
    const sink = recorder();
    const writer = await ZipWriter.open(sink, options);
    await writer.add(inputs);
    return { result: await writer.close(), bytes: sink.bytes() };
  },
  base: async (inputs, options) => DESTINATIONS.channel(inputs, { ...options, base: await zipBytes([]) }),
  download: async (inputs, options) => ({ bytes: await bytesOf(await zipResponse(inputs, options)) }),
  'stored download': (inputs, options) => UNSIGNED.download(inputs, { ...options, method: 'store' }),
};

const IN_MEMORY = { zipBytesSync: (inputs, options) => ({ bytes: zipflume.zipBytesSync(inputs, options) }) };

async function outcomeOf(write, inputs, options, path) {
  const warnings = [];
  const onWarning = ({ code, entry }) => warnings.push(`${code} ${entry ?? ''}`.trim());
  try {
    const { bytes, result } = await write(inputs, { ...options, onWarning }, path);
    const reader = await ZipReader.open(bytes);
    const sum = reader.entries.reduce((total, { size }) => total + size, 0);
    const entries = [];
    for (const entry of reader.entries)
      if (entry.name !== MANIFEST) entries.push([entry.name, entry.type, sha256(await entry.bytes())]);
    const totals = result && [
      result.entries - reader.entries.length,
      result.bytesIn - sum,
      result.bytesOut - bytes.length,
    ];
    return { entries, warnings: warnings.sort(), totalsAreRight: !totals?.some(Boolean) };
  } catch (error) {
    if (error instanceof ZipError) return { code: error.code };
    throw error;
  } finally {
    rmSync(path, { force: true });
  }
}

/** By the name of the route, its error code, or else its entries and warnings. `folder` is for archives. */
export async function outcomesOf(inputs, options, folder) {
  const isInMemory = inputs.every((input) => Array.isArray(input) || (input.name && !input.path));
  const routes = [
    ...Object.entries({ ...DESTINATIONS, ...UNSIGNED, ...(isInMemory && IN_MEMORY) }),
    ...Object.entries(DESTINATIONS).map(([name, write]) => [`signed ${name}`, write, { signKey }]),
  ];
  const outcomes = new Map();
  for (const [name, write, more] of routes) {
    for (const [form, given] of Object.entries({ array: inputs, iterator: inputs.values() }))
      outcomes.set(`${name}, ${form}`, await outcomeOf(write, given, { ...options, ...more }, join(folder, 'a.zip')));
  }
  return outcomes;
}
