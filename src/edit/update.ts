// Makes an archive from an old one and new inputs, compressing only what has changed.

import { exists } from '#platform';
import { cannotCombine } from '../engine/base/arguments.js';
import { copyOf, utf8 } from '../engine/base/bytes.js';
import { entryError, reworded, withRemedy, ZipError } from '../engine/base/errors.js';
import { tidyName } from '../engine/base/name-parts.js';
import { option, remedy } from '../engine/base/remedies.js';
import { crc32 } from '../engine/codec/crc32.js';
import { duplicateName } from '../engine/format/names.js';
import type { Lane } from '../engine/pool/lane.js';
import type { ListedEntry } from '../engine/read/entry.js';
import type { SeekingArchive } from '../engine/read/seeking-archive.js';
import type { ArchiveWriter } from '../engine/write/archive-writer.js';
import { type NewEntry, sizeOf } from '../engine/write/new-entry.js';
import type { ArchiveOptions } from '../engine/write/options.js';
import { checkClaims, packingOf } from '../engine/write/packing.js';
import { checksum } from '../engine/write/survey.js';
import type { ZipSource } from '../open/archive-source.js';
import { Selection } from '../open/selection.js';
import { copiedEntry, isMediaType } from './copied-entry.js';
import { type CopyReadOptions, type Edit, entriesToCopy, openToCopy, preambleAndCommentOf } from './edit.js';

/** What the old archive and the inputs have under one name. */
interface Slot {
  kept?: ListedEntry;
  fresh?: NewEntry;
}

type UpdateOptions = CopyReadOptions & Pick<ArchiveOptions, 'password'> & { exclude?: string | readonly string[] };

/** An update is an edit of the destination itself, which need not exist yet. Its `exclude` deletes nothing. */
export function openUpdate(path: string, options: UpdateOptions, lane: Lane): Promise<Edit> {
  return openOld(exists(path) ? path : undefined, { ...options, exclude: undefined }, lane, 'update');
}

export function openBase(base: ZipSource, options: UpdateOptions, lane: Lane): Promise<Edit> {
  return openOld(base, options, lane, 'base').catch((error) =>
    Promise.reject(error instanceof ZipError ? reworded(error, (facts) => `The base archive: ${facts}`) : error),
  );
}

async function openOld(
  source: ZipSource | undefined,
  options: UpdateOptions,
  lane: Lane,
  how: 'update' | 'base',
): Promise<Edit> {
  const reader = source === undefined ? undefined : openToCopy(source, options, lane);
  try {
    const old = await reader?.openSeeking(true);
    if (how === 'update' && old && old.location.bases.length > 1)
      throw cannotCombine('update', 'a split archive', 'merge it into one file first');
    if (old && options.password !== undefined) await checkPassword(old);
    const plan = new Map<string, Slot>();
    const selection = await Selection.create({ exclude: options.exclude });
    for (const kept of old ? entriesToCopy(old, selection) : []) plan.set(tidyName(kept.name), { kept });
    return {
      outerParts: old && (await preambleAndCommentOf(old)),
      write: async (writer, inputs, lazy) => writeEntries(writer, await planEntries(plan, inputs, lazy), old, how),
      close: async () => reader?.close(),
    };
  } catch (error) {
    await reader?.close();
    throw error;
  }
}

/** A mistyped password would leave an archive that needs two. */
async function checkPassword(old: SeekingArchive): Promise<void> {
  const encrypted = old.entries.filter((entry) => entry.encryption !== undefined);
  if (encrypted.length > 0)
    await decodedCrc(encrypted.reduce((best, entry) => (entry.size < best.size ? entry : best)));
}

/** Old entries keep their places, since some formats need a certain one first. New ones follow. */
async function planEntries(plan: Map<string, Slot>, inputs: AsyncIterable<NewEntry[]>, lazy: boolean): Promise<Slot[]> {
  // A name of unknown encoding is the same as an input's if their bytes are.
  const bytesKey = (bytes: Uint8Array): string => bytes.join();
  const guessed = new Map(
    [...plan].flatMap(([key, { kept }]) => (kept?.nameIsGuess ? [[bytesKey(kept.rawName), key]] : [])),
  );
  for await (const group of inputs) {
    for (const fresh of group) {
      const namesake = guessed.size > 0 ? guessed.get(bytesKey(fresh.nameBytes ?? utf8(fresh.name))) : undefined;
      const key = namesake ?? tidyName(fresh.name);
      const slot = plan.get(key);
      if (slot?.fresh && (slot.fresh.type !== 'directory' || fresh.type !== 'directory'))
        throw duplicateName(fresh.name);
      // An iterable may fill the same buffer again for its next entry.
      if (lazy && fresh.content.kind === 'bytes') fresh.content.bytes = copyOf(fresh.content.bytes);
      plan.set(key, { fresh, ...slot });
    }
  }
  return [...plan.values()];
}

async function writeEntries(
  writer: ArchiveWriter,
  plan: Slot[],
  old: SeekingArchive | undefined,
  how: 'update' | 'base',
): Promise<void> {
  const sizes = plan.map(({ kept, fresh }) => (fresh ? sizeOf(fresh) : kept?.size) ?? Number.NaN);
  writer.expect(sizes.reduce((sum, size) => sum + size, 0) || undefined);
  const addsInClear = !writer.settings.password && plan.some(({ kept }) => kept?.encryption);
  for (const { kept, fresh } of plan) {
    if (addsInClear && !kept && fresh?.type === 'file') {
      writer.lane.warnings.addForEntry(
        'DOUBTFUL_ARGUMENT',
        fresh.name,
        'is added in the clear to an encrypted archive.',
        remedy`To encrypt it, set ${option('password')}.`,
      );
    }
    if (old && kept && fresh)
      await writer.add([
        await successorOf(writer, old, kept, how === 'base' ? withModeOf(kept, fresh, writer) : fresh),
      ]);
    else await writer.add([fresh ?? (await untouched(writer, kept as ListedEntry))]);
  }
}

/** New data for a script leaves it executable. */
function withModeOf({ type, mode }: ListedEntry, fresh: NewEntry, { settings }: ArchiveWriter): NewEntry {
  const hasOwn = fresh.found !== undefined || (fresh.details.mode ?? settings.options.mode) !== undefined;
  return hasOwn || !mode || type !== fresh.type ? fresh : { ...fresh, details: { ...fresh.details, mode } };
}

function untouched({ settings, lane }: ArchiveWriter, kept: ListedEntry): Promise<NewEntry> {
  if (settings.password && !kept.encryption && kept.type === 'file' && kept.size > 0) {
    const problem = 'is copied as it is, so the password does not protect it. Give it as an input to encrypt it.';
    lane.warnings.addForEntry('DOUBTFUL_ARGUMENT', kept.name, problem);
  }
  return copiedEntry(kept);
}

async function successorOf(
  writer: ArchiveWriter,
  old: SeekingArchive,
  kept: ListedEntry,
  fresh: NewEntry,
): Promise<NewEntry> {
  const { name, details, found } = fresh;
  if (await isUnchanged(writer, kept, fresh)) return { ...(await copiedEntry(kept, { ...details, name })), found };
  const comment = details.comment ?? writer.settings.options.entryComment ?? kept.comment;
  const bare = kept.offset === 0 && isMediaType(kept, await old.localHeader(kept));
  return { ...fresh, details: { ...(bare && { method: 'store', extras: false }), ...details, comment } };
}

/** By content, not by time: a time can stay the same through an edit, and changes with every checkout. */
async function isUnchanged({ lane, settings }: ArchiveWriter, kept: ListedEntry, fresh: NewEntry): Promise<boolean> {
  const { content, name } = fresh;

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
  const crc = await checksum(lane, name, content.kind === 'file' ? { ...content, mayGrow: true } : content);
  checkClaims(name, fresh.details, kept.size, crc);
  return crc === (password ? await decodedCrc(kept) : kept.crc32);
}

/** AES entries state no CRC. */
async function decodedCrc(entry: ListedEntry): Promise<number> {
  let crc = 0;
  for await (const piece of entry.owner.content(entry)) crc = crc32(piece, crc);
  return crc;
}
