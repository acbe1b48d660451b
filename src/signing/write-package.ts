// Makes a package of entries: puts them in order, and a signed manifest in front.
import { createHash, type KeyObject } from 'node:crypto';
import { cannotCombine } from '../engine/base/arguments.js';
import { copyOf } from '../engine/base/bytes.js';
import { entryError } from '../engine/base/errors.js';
import { crc32 } from '../engine/codec/crc32.js';
import { externalAttributesFor, PERMISSION_MASK, typeOfAttributes, unixModeOf } from '../engine/format/attributes.js';
import { piecesOf } from '../engine/io/flow-options.js';
import { readRange } from '../engine/io/random-access.js';
import { writeAll } from '../engine/io/sink.js';
import { forEachInSteps } from '../engine/read/steps.js';
import type { ArchiveWriter } from '../engine/write/archive-writer.js';
import { describeEntry } from '../engine/write/entry-record.js';
import { type NewEntry, type StreamContent, sizeOf } from '../engine/write/new-entry.js';
import { checkClaims } from '../engine/write/packing.js';
import type { Settings } from '../engine/write/settings.js';
import { readSource } from '../engine/write/stream-content.js';
import { PIECE_BYTES, readPlainFile } from '../platform/node/plain-file.js';
import { SpillStore } from '../platform/node/spill-store.js';
import { type KeyInput, loadPrivateKey } from './keys.js';
import { LargeMap } from './large-lists.js';
import { formatManifest, MANIFEST_NAME, type ManifestEntry } from './manifest.js';
import { byPriority } from './priority.js';
import { signManifest } from './signed-manifest.js';

/** How to make a package that can be used before it has all arrived. */
export interface PackageOptions {
  /** A private Ed25519, ECDSA or RSA key. The archive then starts with a signed manifest of all its entries. */
  signKey?: KeyInput;
  /** Globs for the entries to put first, in priority order. Each must match something. */
  first?: string | readonly string[];
  /** The name to sign, which `install` can demand. */
  packageName?: string;
  /** The version to sign, such as `1.4.0`, which `install` can hold to a `minVersion`. */
  packageVersion?: string;
}

/** `lazy` says that the inputs come from an iterator, whose content may not outlast the next input. */
export async function writePackage(
  writer: ArchiveWriter,
  groups: AsyncIterable<NewEntry[]>,
  lazy: boolean,
  { signKey, first = [], packageName: name, packageVersion: version }: PackageOptions,
): Promise<void> {
  const key = signKey === undefined ? undefined : await loadSigningKey(signKey, writer.settings);
  // A bad name or version is refused before any content is hashed.
  const { lane } = writer;
  await formatManifest({ name, version, entries: [] }, lane);
  const spill = new SpillStore();
  try {
    const gathered: NewEntry[] = [];
    for await (const group of groups) {
      for (const entry of group) {
        writer.check(entry);
        const { content } = entry;
        if (content.kind === 'stream' && !content.repeatable && (key || lazy)) {
          gathered.push(await setAside(entry, content, spill, writer));
        } else if (content.kind === 'bytes' && lazy) {
          gathered.push({ ...entry, content: { kind: 'bytes', bytes: copyOf(content.bytes) } });
        } else gathered.push(entry);
      }
      await lane.yieldIfDue();
    }
    let entries = await byPriority(gathered, [first].flat(), lane);
    if (key) {
      const { pinned, listed } = await describeAll(entries, writer);
      entries = [manifestEntry(await signManifest({ name, version, entries: listed }, key, lane))].concat(pinned);
    }
    let total = 0;
    await forEachInSteps(entries.length, lane, (index) => {
      total += sizeOf(entries[index] as NewEntry) ?? Number.NaN;
    });
    if (!Number.isNaN(total)) writer.expect(total);
    await writer.add(entries);
  } finally {
    await spill.close();
  }
}

async function loadSigningKey(input: KeyInput, { charset, options }: Settings): Promise<KeyObject> {
  if (charset) throw cannotCombine('signKey', 'encoding', 'the names in a signed package are UTF-8');
  const key = await loadPrivateKey(input);
  if (options.reproducible && key.asymmetricKeyType === 'ec') {
    throw cannotCombine('An ECDSA key', 'reproducible', 'its signatures are random. Use an Ed25519 or RSA key');
  }
  return key;
}

/** Reads content that comes only once into the spill store, from where it can be read again. */
async function setAside(
  entry: NewEntry,
  content: StreamContent,
  spill: SpillStore,
  writer: ArchiveWriter,
): Promise<NewEntry> {
  const start = await spill.size();
  for await (const piece of readSource(writer.lane, entry.name, content.open)) await writeAll(spill, piece);
  const end = await spill.size();
  return {
    ...entry,
    content: { kind: 'stream', repeatable: true, open: () => readRange(spill, start, end) },
    details: { ...entry.details, size: entry.details.size ?? end - start },
  };
}

/** Hashes every entry, and pins its size and CRC, so that the writer notices a change between the two reads. */
async function describeAll(
  entries: readonly NewEntry[],
  writer: ArchiveWriter,
): Promise<{ pinned: NewEntry[]; listed: ManifestEntry[] }> {
  const { lane, settings } = writer;
  const pinned: NewEntry[] = [];
  const listed: ManifestEntry[] = [];
  const names = new LargeMap<true>();
  for (const entry of entries) {
    const { name, type, details } = entry;
    if (entry.nameBytes) throw entryError('UNSAFE_NAME', name, 'cannot be signed: its name is not UTF-8. Rename it.');
    if (name.includes('\\')) {
      const problem = 'cannot be signed: readers disagree on whether a backslash separates folders. Rename it.';
      throw entryError('UNSAFE_NAME', name, problem);
    }
    if (!names.add(name, true)) {
      if (type === 'directory') continue;
      throw entryError('DUPLICATE_NAME', name, 'is in the archive already. Give each entry a name of its own.');
    }
    const hash = createHash('sha256');
    const totals = { size: 0, crc32: 0 };
    await lane.yieldIfDue();
    for await (const piece of contentOf(entry, writer)) {
      hash.update(piece);
      totals.size += piece.length;
      totals.crc32 = crc32(piece, totals.crc32);
      await lane.yieldIfDue();
    }
    checkClaims(name, details, totals.size, totals.crc32);
    listed.push({ name, type, mode: signedMode(entry, settings), size: totals.size, sha256: hash.digest('hex') });
    pinned.push({ ...entry, details: { ...details, ...totals } });
  }
  return { pinned, listed };
}

function contentOf(
  { name, content }: NewEntry,
  writer: ArchiveWriter,
): Iterable<Uint8Array> | AsyncIterable<Uint8Array> {
  if (content.kind === 'bytes') return piecesOf(content.bytes, PIECE_BYTES);
  if (content.kind === 'file') return readPlainFile({ name, path: content.path, size: content.size, followLink: true });
  return readSource(writer.lane, name, content.open);
}

/** The mode as a reader will find it in the central directory. */
function signedMode(entry: NewEntry, settings: Settings): number {
  const { host, externalAttributes } = describeEntry(entry, settings);
  const mode = unixModeOf(host << 8, externalAttributes);
  if (mode !== 0 && typeOfAttributes(host << 8, externalAttributes) === entry.type) return mode & PERMISSION_MASK;
  const problem = 'cannot be signed: its externalAttributes give no Unix mode, or that of another type. Give a mode.';
  throw entryError('INVALID_ARGUMENT', entry.name, problem);
}

/** With a password it is encrypted like any file. In the clear, its digests would confirm guesses at the content. */
function manifestEntry(bytes: Uint8Array): NewEntry {
  const details = { externalAttributes: externalAttributesFor('file', 0o644) };
  return { name: MANIFEST_NAME, type: 'file', content: { kind: 'bytes', bytes }, details };
}
