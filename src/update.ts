// Brings an archive up to date with its inputs, compressing only what has changed.
import { existsSync } from 'node:fs';
import { crc32 } from './codec/crc32.js';
import { copiedEntry } from './copied-entry.js';
import type { ZipDestination } from './destination.js';
import { cannotCombine } from './format/arguments.js';
import { entryError } from './format/errors.js';
import { tidyName } from './format/names.js';
import type { InputQueue } from './input-queue.js';
import { readRange } from './io/random-access.js';
import { isPath, toPath } from './paths.js';
import type { ListedEntry } from './read/entry.js';
import type { SeekingArchive } from './read/seeking-archive.js';
import { ReadSession } from './read-session.js';
import { type NewEntry, sizeOf } from './write/new-entry.js';
import { checksum } from './write/survey.js';
import type { WriterOptions, ZipResult, ZipSession } from './zip-session.js';

/** The mark that may open an archive is no preamble. */
const SPLIT_MARK_BYTES = 4;

export async function updateArchive(
  session: ZipSession,
  queue: InputQueue,
  destination: ZipDestination,
  options: WriterOptions,
): Promise<ZipResult> {
  let reader: ReadSession | undefined;
  try {
    const { old, inherited } = await session.attempt(async () => {
      if (!isPath(destination))
        throw cannotCombine('update', 'a stream or an open file', 'there is no old archive to read');
      if (options.split !== undefined)
        throw cannotCombine('update', 'split', 'the parts cannot be swapped in at one stroke');
      const path = toPath('The destination', destination);
      if (!existsSync(path)) return {};
      const { encoding, password } = options;
      reader = new ReadSession(path, { encoding, password, maxSize: Infinity, signal: session.lane.signal });
      const old = await reader.openSeeking(true);
      return { old, inherited: inheritedOptions(old, options) };
    });
    await session.open(destination, { force: true, ...inherited });
    await session.attempt(() => writeEntries(session, queue, old));
  } finally {
    await reader?.close();
  }
  return session.finish('close');
}

function inheritedOptions(old: SeekingArchive, options: WriterOptions): WriterOptions {
  const { channel, start, bases } = old.location;
  if (bases.length > 1) throw cannotCombine('update', 'a split archive', 'merge it into one file first');
  const prefix = old.byOffset[0]?.offset ?? start;
  const preamble = options.preamble ?? (prefix > SPLIT_MARK_BYTES ? readRange(channel, 0, prefix) : undefined);
  return { comment: options.comment ?? old.comment, preamble };
}

/** Old entries keep their places, since some formats need a certain one first. New ones follow. */
async function writeEntries(session: ZipSession, queue: InputQueue, old: SeekingArchive | undefined): Promise<void> {
  const { writer, inputs } = session;
  const plan = new Map<string, { kept?: ListedEntry; fresh?: NewEntry }>(
    old?.entries.map((kept) => [tidyName(kept.name), { kept }]),
  );
  plan.delete('');
  for await (const group of inputs.read(queue)) {
    for (const fresh of group) {
      const key = tidyName(fresh.name);
      const slot = plan.get(key);
      if (slot?.fresh && fresh.type !== 'directory')
        throw entryError('DUPLICATE_NAME', fresh.name, 'is among the inputs twice.');
      plan.set(key, { ...slot, fresh });
    }
  }
  const sizes = [...plan.values()].map(({ kept, fresh }) => (fresh ? sizeOf(fresh) : kept?.size) ?? Number.NaN);
  writer.assembly.totalBytes = sizes.reduce((sum, size) => sum + size, 0) || undefined;
  for (const { kept, fresh } of plan.values()) {
    if (!fresh) await writer.add([await copiedEntry(kept as ListedEntry)]);
    else if (!kept || !(await isUnchanged(session, kept, fresh))) await writer.add([fresh]);
    else
      await writer.add([{ ...(await copiedEntry(kept, { ...fresh.details, name: fresh.name })), found: fresh.found }]);
  }
}

/** By content, not by time: a time can stay the same through an edit, and changes with every checkout. */
async function isUnchanged({ lane, writer }: ZipSession, kept: ListedEntry, fresh: NewEntry): Promise<boolean> {
  const { content } = fresh;
  const { password } = writer.assembly.settings;
  if (kept.encryption && !password && fresh.type === 'file') {
    throw entryError(
      'PASSWORD_REQUIRED',
      kept.name,
      'is encrypted, and would be replaced in the clear. Give the password (--password-file).',
    );
  }
  const comparable = content.kind === 'file' || content.kind === 'bytes';
  if (!comparable || kept.type !== 'file' || fresh.type !== 'file' || kept.size !== sizeOf(fresh)) return false;
  if (password && kept.encryption !== 'aes-256') return false;
  return (await checksum(lane, fresh.name, content)) === (password ? await decodedCrc(kept) : kept.crc32);
}

/** AES entries state no CRC. Decoding one also proves that the archive will not end up with two passwords. */
async function decodedCrc(entry: ListedEntry): Promise<number> {
  let crc = 0;
  for await (const piece of entry.owner.content(entry)) crc = crc32(piece, crc);
  return crc;
}
