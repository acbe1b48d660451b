// Makes a package of entries: puts them in order, and a signed manifest in front. The manifest needs every digest before
// the first entry can be written, so the entries wait as rows, and those that cannot be kept packed are read twice.
import { createHash, type KeyObject } from 'node:crypto';
import { cannotCombine } from '../engine/base/arguments.js';
import { copyOf, NO_BYTES, utf8 } from '../engine/base/bytes.js';
import { entryError, quote, ZipError } from '../engine/base/errors.js';
import { compileGlobs } from '../engine/base/globs.js';
import { externalAttributesFor, HOST_UNIX, typeOfAttributes } from '../engine/format/attributes.js';
import { Cost } from '../engine/pool/job.js';
import type { ArchiveWriter } from '../engine/write/archive-writer.js';
import { readThrough } from '../engine/write/chunk-reads.js';
import { attributesOf } from '../engine/write/entry-record.js';
import { GrowingFile, warnOfGrowth } from '../engine/write/growing-file.js';
import { allowsGrowth, type NewEntry, sizeOf } from '../engine/write/new-entry.js';
import { resultsInOrder } from '../engine/write/output-queue.js';
import { RowGatherer, type RowRange } from '../engine/write/rows.js';
import { FileFlag, type PackedRows } from '../engine/write/rows-job.js';
import type { Settings } from '../engine/write/settings.js';
import { firstName, inputOfRange, reportFindings } from '../engine/write/small-entries.js';
import { listRows, manifestLine } from './jobs.js';
import { type KeyInput, loadPrivateKey } from './keys.js';
import { MANIFEST_NAME } from './manifest.js';
import { longestLine, manifestHead, NewManifest } from './new-manifest.js';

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

/** Rows are packed as they are hashed, until this much waits for the manifest. */
const MOST_PACKED_BYTES = 16 * 1024 * 1024;

/** A range of rows, or one entry that is not a row. */
interface Part {
  range?: RowRange;
  packed?: PackedRows;
  entry?: NewEntry | undefined;
}

/** `setAside` gives an entry whose stream can be read twice. */
export async function writePackage(
  writer: ArchiveWriter,
  groups: AsyncIterable<NewEntry[]>,
  setAside: (entry: NewEntry) => Promise<NewEntry>,
  { signKey, first = [], packageName: name, packageVersion: version }: PackageOptions,
): Promise<void> {
  const { lane, settings } = writer;
  const key = signKey === undefined ? undefined : await loadSigningKey(signKey, settings);
  const head = manifestHead({ name, version });
  const globs = [first].flat();
  const match = await compileGlobs(globs, 'at-root');
  // One for each glob, and one for the rest.
  const ranks = [...globs, ''].map(() => {
    const parts: Part[] = [];
    return { parts, rows: new RowGatherer(settings, lane, (range) => void parts.push({ range })) };
  });
  let [contentBytes, lineBytes] = [0, 0];
  for await (const group of groups) {
    for (const given of group) {
      if (!writer.names.admit(given)) continue;
      if (key) checkSignable(given, settings);
      const entry = key && given.content.kind === 'stream' ? await setAside(given) : given;
      const { parts, rows } = ranks.at(globs.length > 0 ? match(entry.name) : -1) as (typeof ranks)[number];
      contentBytes += sizeOf(entry) ?? Number.NaN;
      lineBytes += longestLine(entry.name);
      if (rows.add(entry)) continue;
      writer.checkContent(entry);
      rows.flush();
      parts.push({ entry });
    }
    await lane.yieldIfDue();
  }
  const idle = globs.find((_, index) => !match.hasMatched(index));
  if (idle !== undefined) {
    const advice = 'Give the name as it stands in the archive, with its folders.';
    throw new ZipError('ENTRY_NOT_FOUND', `No entry matches ${quote(idle)}, which should come first. ${advice}`);
  }
  for (const { rows } of ranks) rows.flush();
  const parts = ranks.flatMap((rank) => rank.parts.splice(0));
  if (key) {
    const manifest = new NewManifest(head, lineBytes);
    await listAll(parts, writer, manifest);
    const bytes = await manifest.sign(key, lane);
    contentBytes += bytes.length;
    parts.unshift({ entry: manifestEntry(bytes) });
  }
  if (!Number.isNaN(contentBytes)) writer.expect(contentBytes);
  // Each part is let go once it is written.
  parts.reverse();
  for (let part = parts.pop(); part; part = parts.pop()) {
    await lane.waitForRoom();
    if (part.range) writer.addRange(part.range, part.packed);
    else if (part.entry) await writer.addAdmitted(part.entry);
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

/** Refuses what the rules for all names let through, but `install` would not. */
function checkSignable(entry: NewEntry, settings: Settings): void {
  const { name, type, details } = entry;
  if (entry.nameBytes) throw entryError('UNSAFE_NAME', name, 'cannot be signed: its name is not UTF-8. Rename it.');
  if (entry.literalBackslashes) {
    const problem = 'cannot be signed: readers disagree on whether a backslash separates folders. Rename it.';
    throw entryError('UNSAFE_NAME', name, problem);
  }
  if (name[0] === '.' && name.split('/', 1)[0] === MANIFEST_NAME)
    throw entryError('INVALID_ARGUMENT', name, 'cannot be signed: it has the name reserved for the manifest');
  if ((details.externalAttributes ?? settings.options.externalAttributes) === undefined) return;
  const attributes = attributesOf(entry, settings);
  if (attributes >>> 16 !== 0 && typeOfAttributes(HOST_UNIX << 8, attributes) === type) return;
  const problem = 'cannot be signed: its externalAttributes give no Unix mode, or that of another type. Give a mode.';
  throw entryError('INVALID_ARGUMENT', name, problem);
}

/** Adds the lines of the parts, in order. Each part is then held to the content that was hashed. */
async function listAll(parts: readonly Part[], writer: ArchiveWriter, manifest: NewManifest): Promise<void> {
  const { lane } = writer;
  let packedBytes = 0;
  let latestEntry = Promise.resolve('');
  const spare: Uint8Array[] = [];
  const list = async (part: Part): Promise<string | Uint8Array> => {
    const { range } = part;
    if (!range) {
      // One at a time, since the state of a hash cannot leave the calling thread.
      latestEntry = latestEntry.then(() => listEntry(part, writer));
      return latestEntry;
    }
    await lane.yieldIfDue();
    const { rows, bytes, cost, heldBytes } = range;
    const packs = packedBytes < MOST_PACKED_BYTES;
    const input = {
      ...inputOfRange(writer.parts, range),
      bytes: packs ? bytes : copyOf(bytes),
      packs,
      scratch: spare.pop() ?? NO_BYTES,
    };
    const hashCost = rows.sizes.length * Cost.file + Cost.copy(heldBytes);
    const { scratch: lines, ...found } = await lane.run(listRows, input, packs ? cost : hashCost, firstName(range));
    reportFindings(writer.parts, found);
    if ('bytes' in found) {
      packedBytes += found.bytes.length;
      part.packed = { ...found, grown: [], skipped: [] };
    } else if (rows.files.flags.length > 0) {
      Object.assign(rows, { sizes: found.sizes, crcs: found.crcs });
      rows.files.times = found.times;
      rows.files.flags = rows.files.flags.map((flags) => flags & ~FileFlag.maySkip);
    }
    return lines;
  };
  for await (const lines of resultsInOrder(parts, Math.min(8 * lane.threads, 64), list)) {
    manifest.add(typeof lines === 'string' ? utf8(lines) : lines);
    if (typeof lines !== 'string') spare.push(new Uint8Array(lines.buffer));
  }
}

async function listEntry(part: Part, writer: ArchiveWriter): Promise<string> {
  const { lane, settings } = writer;
  let entry = await writer.confirmReadable(part.entry as NewEntry);
  part.entry = entry;
  if (!entry) return '';
  const { name, details } = entry;
  if (entry.content.kind === 'file' && allowsGrowth(entry))
    entry = { ...entry, content: (await GrowingFile.open(lane, name, entry.content)).content };
  const hash = createHash('sha256');
  const { size, crc32, grew } = await readThrough(lane, entry, (bytes) => hash.update(bytes));
  if (grew) warnOfGrowth(lane, name, size);
  const content = entry.content.kind === 'file' ? { ...entry.content, crc32 } : entry.content;
  part.entry = { ...entry, content, details: { ...details, size, crc32 } };
  return manifestLine(name, attributesOf(entry, settings), size, hash.digest('hex'));
}

/** With a password it is encrypted like any file. In the clear, its digests would confirm guesses at the content. */
function manifestEntry(bytes: Uint8Array): NewEntry {
  const details = { externalAttributes: externalAttributesFor('file', 0o644) };
  return { name: MANIFEST_NAME, type: 'file', content: { kind: 'bytes', bytes }, details };
}
