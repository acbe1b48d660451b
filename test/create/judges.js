// Other programs' views of an archive, and the few things that every test of the writer needs.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { createWriteStream, existsSync, mkdtempSync, readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { gzipSync } from 'node:zlib';
import { ZipError, zip } from 'zipflume';
import { describeTree, sha256 } from '../support/folders.js';
import { run } from '../support/programs.js';

export const KIB = 1024;
export const MIB = 1024 * KIB;
/** Entries from this size on are compressed in several jobs. */
export const CHUNK = 512 * KIB;
/** Streams longer than this are written before their end is known. */
export const LOOKAHEAD = 4 * MIB;
export const END_SIGNATURE = Buffer.from('PK\x05\x06', 'latin1');

const beside = (name) => fileURLToPath(new URL(name, import.meta.url));

/** A version manager's shim takes ten times as long to start as Python itself. */
const PYTHON = existsSync('/usr/bin/python3') ? '/usr/bin/python3' : 'python3';

export const python = (...args) => execFileSync(PYTHON, ['-BS', ...args], { maxBuffer: 1 << 30 });

export const hex = (bytes) => Buffer.from(bytes).toString('hex');

/** Node 20 before 20.15 has no `zlib.crc32`, but gzip's trailer holds the same value. */
export function crcOf(bytes) {
  const packed = gzipSync(bytes, { level: 0 });
  return packed.readUInt32LE(packed.length - 8);
}

/** The archives as Python sees them: see describe_zip.py. `byName` finds an entry, and `contents` maps names to hashes. */
export function inspectAll(paths) {
  return JSON.parse(python(beside('describe_zip.py'), ...paths)).map((archive) => ({
    ...archive,
    names: archive.entries.map(({ name }) => name),
    byName: Object.fromEntries(archive.entries.map((entry) => [entry.name, entry])),
    contents: Object.fromEntries(archive.entries.map((entry) => [entry.name, entry.sha256])),
  }));
}

export const inspect = (path) => inspectAll([path])[0];

/** `{ name: content }` in the form of `inspect(path).contents`. */
export function hashes(contents) {
  return Object.fromEntries(Object.entries(contents).map(([name, content]) => [name, sha256(content)]));
}

/** Cheaper for a short run, and far dearer for a long one. */
const QUICK_START = ['-XX:TieredStopAtLevel=1', '-XX:+UseSerialGC'];

/** `{ [path]: { ZipFile: contents, ZipInputStream: contents } }`. Java is slow to start, so give it many archives. */
export function readWithJava(paths, flags = QUICK_START) {
  const seen = Object.fromEntries(paths.map((path) => [path, { ZipFile: {}, ZipInputStream: {} }]));
  const output = run('java', [...flags, beside('ReadZips.java'), ...paths]);
  for (const line of output.toString().split('\n').slice(0, -1)) {
    const [reader, path, name, hash] = line.split('\t');
    seen[path][reader][name] = hash;
  }
  return seen;
}

const bsdtarFlags = (password) => (password ? ['--passphrase', password] : []);
const EXTRACTORS = {
  unzip: (path, cwd, password) => run('unzip', ['-q', ...(password ? ['-P', password] : []), path], { cwd }),
  '7z': (path, cwd, password) => run('7z', ['x', `-p${password ?? ''}`, path], { cwd }),
  bsdtar: (path, cwd, password) => run('bsdtar', [...bsdtarFlags(password), '-xpf', path], { cwd }),
  'bsdtar from a pipe': (path, cwd, password) =>
    run('sh', ['-c', 'cat "$0" | bsdtar "$@" -xf -', path, ...bsdtarFlags(password)], { cwd }),
};

/** The tree that a program extracts, in the form of `describeTree`. */
export function extractWith(program, path, { password, ...details } = {}) {
  const folder = mkdtempSync(`${path}-`);
  EXTRACTORS[program](path, folder, password);
  return describeTree(folder, details);
}

/** `{ name: content }` in the form of `extractWith`, for files at the top of an archive. */
export function filesOf(contents) {
  return Object.fromEntries(Object.entries(contents).map(([name, content]) => [name, `file ${sha256(content)}`]));
}

export const entriesOf = (contents) => Object.entries(contents).map(([name, data]) => ({ name, data }));

/** Writes the archive to `path` by the path itself, or through a stream, which cannot seek. */
export async function zipTo(kind, path, inputs, options) {
  await zip(inputs, kind === 'piped' ? createWriteStream(path) : path, options);
  return path;
}

export const KINDS = ['seekable', 'piped'];

/** An entry's data as it is stored. */
export function storedData(path, { local, compressedSize }) {
  return readFileSync(path).subarray(local.dataOffset, local.dataOffset + compressedSize);
}

/** A channel that keeps what it is given, and can neither seek nor be aborted. */
export function recorder() {
  const parts = [];
  return {
    write: async (bytes) => parts[parts.push(Buffer.from(bytes)) - 1].length,
    bytes: () => Buffer.concat(parts),
  };
}

/** Expects a ZipError with this code. With `entry`, it must name that entry, in its message too. */
export function fails(promise, code, { entry, message = /./ } = {}) {
  return assert.rejects(promise, (error) => {
    assert.ok(error instanceof ZipError, error);
    assert.equal(error.code, code, error.message);
    assert.match(error.message, message);
    if (entry === undefined) return true;
    assert.equal(error.entry, entry);
    assert.ok(error.message.includes(entry), error.message);
    return true;
  });
}
