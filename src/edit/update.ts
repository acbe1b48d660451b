// Brings an archive up to date with its inputs, compressing only what has changed.

import { exists, toPath } from '#platform';
import type { ZipDestination } from '../create/destination.js';
import type { InputQueue } from '../create/input-queue.js';
import type { WriterOptions, ZipResult, ZipSession } from '../create/zip-session.js';
import { cannotCombine } from '../engine/base/arguments.js';
import { copyOf } from '../engine/base/bytes.js';
import { entryError, withRemedy } from '../engine/base/errors.js';
import { tidyName } from '../engine/base/name-parts.js';
import { option, remedy } from '../engine/base/remedies.js';
import { crc32 } from '../engine/codec/crc32.js';
import { duplicateName } from '../engine/format/names.js';
import type { ListedEntry } from '../engine/read/entry.js';
import type { SeekingArchive } from '../engine/read/seeking-archive.js';
import { type NewEntry, sizeOf } from '../engine/write/new-entry.js';
import { checkClaims, packingOf } from '../engine/write/packing.js';
import { checksum } from '../engine/write/survey.js';
import { OpenedArchive } from '../open/opened-archive.js';
import { isPath } from '../platform/paths.js';
import { copiedEntry, isMediaType } from './copied-entry.js';
import { preambleAndCommentOf } from './edited-archive.js';

/** What the old archive and the inputs have under one name. */
interface Slot {
  kept?: ListedEntry;
  fresh?: NewEntry;
}

export async function updateArchive(
  session: ZipSession,
  queue: InputQueue,
  destination: ZipDestination,
  options: WriterOptions,
): Promise<ZipResult> {
  let reader: OpenedArchive | undefined;
  try {
    const { old, outerParts } = await session.attempt(async () => {
      if (!isPath(destination))
        throw cannotCombine('update', 'a stream or an open file', 'there is no old archive to read');
      if (options.split !== undefined)
        throw cannotCombine('update', 'split', 'the parts cannot be swapped in at one stroke');
      const path = toPath('The destination', destination);
      if (!exists(path)) return {};
      const { encoding, password } = options;
      reader = new OpenedArchive(path, { encoding, password, maxSize: Infinity, signal: session.lane.signal });
      const old = await reader.openSeeking(true);
      if (old.location.bases.length > 1)
        throw cannotCombine('update', 'a split archive', 'merge it into one file first');
      if (password !== undefined) await checkPassword(old);
      return { old, outerParts: await preambleAndCommentOf(old) };
    });
    await session.open(destination, outerParts);
    await session.attempt(async () => writeEntries(session, await planEntries(session, queue, old), old));
  } finally {
    await reader?.close();
  }
  return session.finish('close');
}

/** A mistyped password would leave an archive that needs two. */
async function checkPassword(old: SeekingArchive): Promise<void> {
  const encrypted = old.entries.filter((entry) => entry.encryption !== undefined);
  if (encrypted.length > 0)
    await decodedCrc(encrypted.reduce((best, entry) => (entry.size < best.size ? entry : best)));
}

/** Old entries keep their places, since some formats need a certain one first. New ones follow. */
async function planEntries(
  { inputs }: ZipSession,
  queue: InputQueue,
  old: SeekingArchive | undefined,
): Promise<Slot[]> {
  const plan = new Map<string, Slot>(old?.entries.map((kept) => [tidyName(kept.name), { kept }]));
  plan.delete('');
  for await (const group of inputs.read(queue)) {
    for (const fresh of group) {
      const key = tidyName(fresh.name);
      const slot = plan.get(key);
      if (slot?.fresh && (slot.fresh.type !== 'directory' || fresh.type !== 'directory'))
        throw duplicateName(fresh.name);
      // An iterable may fill the same buffer again for its next entry.
      if (!queue.listed && fresh.content.kind === 'bytes') fresh.content.bytes = copyOf(fresh.content.bytes);
      plan.set(key, { fresh, ...slot });
    }
  }
  return [...plan.values()];
}

async function writeEntries(session: ZipSession, plan: Slot[], old: SeekingArchive | undefined): Promise<void> {
  const { writer } = session;
  const sizes = plan.map(({ kept, fresh }) => (fresh ? sizeOf(fresh) : kept?.size) ?? Number.NaN);
  writer.assembly.totalBytes = sizes.reduce((sum, size) => sum + size, 0) || undefined;
  for (const { kept, fresh } of plan) {
    if (old && kept && fresh) await writer.add([await successorOf(session, old, kept, fresh)]);
    else await writer.add([fresh ?? (await copiedEntry(kept as ListedEntry))]);
  }
}

async function successorOf(
  session: ZipSession,
  old: SeekingArchive,
  kept: ListedEntry,
  fresh: NewEntry,
): Promise<NewEntry> {
  const { name, details, found } = fresh;
  if (await isUnchanged(session, kept, fresh)) return { ...(await copiedEntry(kept, { ...details, name })), found };
  const comment = details.comment ?? session.writer.assembly.settings.options.entryComment ?? kept.comment;
  const bare = kept.offset === 0 && isMediaType(kept, await old.localHeader(kept));
  return { ...fresh, details: { ...(bare && { method: 'store', extras: false }), ...details, comment } };
}

/** By content, not by time: a time can stay the same through an edit, and changes with every checkout. */
async function isUnchanged({ lane, writer }: ZipSession, kept: ListedEntry, fresh: NewEntry): Promise<boolean> {
  const { content, name } = fresh;
  const { settings } = writer.assembly;
  const { password } = settings;
  if (kept.encryption && !password && fresh.type === 'file') {
    const error = entryError('PASSWORD_REQUIRED', kept.name, 'is encrypted, and would be replaced in the clear.');
    throw withRemedy(error, remedy`Set ${option('password')}.`);
  }
  const comparable = content.kind === 'file' || content.kind === 'bytes';
  if (!comparable || kept.type !== 'file' || fresh.type !== 'file' || kept.size !== sizeOf(fresh)) return false;
  if (password && kept.encryption !== 'aes-256') return false;
  const { method } = packingOf(fresh, settings);
  if (method !== 'auto' && method !== kept.method) return false;
  const crc = await checksum(lane, name, content);
  checkClaims(name, fresh.details, kept.size, crc);
  return crc === (password ? await decodedCrc(kept) : kept.crc32);
}

/** AES entries state no CRC. */
async function decodedCrc(entry: ListedEntry): Promise<number> {
  let crc = 0;
  for await (const piece of entry.owner.content(entry)) crc = crc32(piece, crc);
  return crc;
}
