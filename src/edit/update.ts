// Makes an archive from an old one and new inputs, compressing only what has changed.

import { exists } from '#platform';
import { cannotCombine } from '../engine/base/arguments.js';
import { sameBytes, utf8 } from '../engine/base/bytes.js';
import { reworded, ZipError } from '../engine/base/errors.js';
import { tidyName } from '../engine/base/name-parts.js';
import { option, remedy } from '../engine/base/remedies.js';
import { Method } from '../engine/format/constants.js';
import { duplicateName } from '../engine/format/names.js';
import { ignore } from '../engine/io/waiting.js';
import type { Lane } from '../engine/pool/lane.js';
import type { ListedEntry } from '../engine/read/entry.js';
import type { SeekingArchive } from '../engine/read/seeking-archive.js';
import type { ArchiveWriter } from '../engine/write/archive-writer.js';
import { type NewEntry, sizeOf } from '../engine/write/new-entry.js';
import type { ArchiveOptions } from '../engine/write/options.js';
import type { ZipSource } from '../open/archive-source.js';
import { Selection } from '../open/selection.js';
import { alignmentForNew } from './alignment.js';
import { copiedEntry, keepsStoredText, mustStayStored, placementOf } from './copied-entry.js';
import {
  addInGroups,
  type Edit,
  entriesToCopy,
  type PreambleAndComment,
  preambleAndCommentOf,
  totalSizeOf,
} from './edit.js';
import { keepStart } from './kept-start.js';
import { type CopyReadOptions, OldArchives, suggestRepair } from './old-archives.js';
import { warnIfSigned } from './signatures.js';
import { decodedCrc, hasSameContent, hasSameHeaders, setsHeaders } from './unchanged.js';

/** What the old archive and the inputs have under one name. */
interface Slot {
  kept?: ListedEntry;
  fresh?: NewEntry;
  /** Set once the two are being compared. */
  sameContent?: Promise<boolean>;
}

interface UpdateOptions extends CopyReadOptions, Pick<ArchiveOptions, 'password'> {
  exclude?: string | readonly string[];
  preamble?: unknown;
}

/** Most writers store what DEFLATE would not shrink. Text of this size shrinks, so it was stored on purpose. */
const GAINS_FROM_BYTES = 128;
/** Enough comparisons under way to keep the threads busy with small files. */
const COMPARED_AHEAD = 32;

/** An update is an edit of the destination itself, which need not exist yet. Its `exclude` deletes nothing. */
export function openUpdate(path: string, options: UpdateOptions, lane: Lane): Promise<Edit> {
  return new Update({ ...options, exclude: undefined }, lane, 'update').open(exists(path) ? path : undefined);
}

export function openBase(base: ZipSource, options: UpdateOptions, lane: Lane): Promise<Edit> {
  const opening = new Update(options, lane, 'base').open(base);
  return opening.catch((error) =>
    Promise.reject(error instanceof ZipError ? reworded(error, (facts) => `The base archive: ${facts}`) : error),
  );
}

class Update implements Edit {
  readonly sources: OldArchives;
  outerParts: PreambleAndComment | undefined;
  unchanged: Edit['unchanged'];
  #old: SeekingArchive | undefined;
  readonly #slots = new Map<string, Slot>();
  readonly #options: UpdateOptions;

  constructor(options: UpdateOptions, lane: Lane, how: 'update' | 'base') {
    // Nothing would report what `salvage` left out.
    this.sources = new OldArchives({ ...options, salvage: false }, lane);
    this.sources.isUpdate = how === 'update';
    this.#options = options;
  }

  async open(source: ZipSource | undefined): Promise<Edit> {
    try {
      if (source !== undefined) await this.sources.whileUnchanged(() => this.#readOld(source));
      return this;
    } catch (error) {
      await this.sources.close();
      throw suggestRepair(error);
    }
  }

  async write(writer: ArchiveWriter, inputs: AsyncIterable<NewEntry[]>): Promise<void> {
    await this.#takeInputs(inputs);
    await this.sources.whileUnchanged(() => this.#writeSlots(writer, [...this.#slots.values()]));
  }

  async #readOld(source: ZipSource): Promise<void> {
    this.sources.add(source);
    const old = await this.sources.open(0);
    if (this.sources.isUpdate && (old.location.bases.length > 1 || !old.file))
      throw cannotCombine('update', 'a split archive', 'merge it into one file first');
    if (this.#options.password !== undefined) await checkPassword(old);
    const entries = entriesToCopy(old, await Selection.create({ exclude: this.#options.exclude }));
    for (const kept of entries) this.#slots.set(tidyName(kept.name), { kept });
    this.#old = old;
    this.outerParts = await preambleAndCommentOf(old);
  }

  /** Old entries keep their places, since some formats need a certain one first. New ones follow. */
  async #takeInputs(inputs: AsyncIterable<NewEntry[]>): Promise<void> {
    const slots = this.#slots;
    // A name of unknown encoding is the same as an input's if their bytes are.
    const bytesKey = (bytes: Uint8Array): string => bytes.join();
    const guessed = new Map<string, string>();
    for (const { kept } of slots.values())
      if (kept?.nameIsGuess) guessed.set(bytesKey(kept.rawName), tidyName(kept.name));
    for await (const group of inputs) {
      for (const fresh of group) {
        const namesake = guessed.size > 0 ? guessed.get(bytesKey(fresh.nameBytes ?? utf8(fresh.name))) : undefined;
        const key = namesake ?? tidyName(fresh.name);
        const slot = slots.get(key);
        if (slot?.fresh && (slot.fresh.type !== 'directory' || fresh.type !== 'directory'))
          throw duplicateName(fresh.name);
        slots.set(key, { fresh, ...slot });
      }
    }
  }

  async #writeSlots(writer: ArchiveWriter, slots: Slot[]): Promise<void> {
    const old = this.#old;
    await dropSkippedSuccessors(writer, slots);
    const sizes = slots.map(({ kept, fresh }) => (fresh ? sizeOf(fresh) : kept?.size) ?? Number.NaN);
    writer.expect(sizes.reduce((sum, size) => sum + size, 0) || undefined);
    warnOfMixedEncryption(writer, slots);
    if (!old) return writer.add(slots.map(({ fresh }) => fresh as NewEntry));
    // A preamble must have reached the output before anything can be said to start it.
    if (this.outerParts?.preamble ?? this.#options.preamble) await writer.flush();
    const untouched = this.sources.isUpdate ? await this.#untouchedStart(writer, slots) : [];
    if (untouched.length === Math.max(slots.length, old.count) && this.#keepsOuterParts(writer, old)) {
      const entries = old.count;
      const bytes = totalSizeOf(untouched);
      const bytesOut = await old.location.channel.size();
      this.unchanged = { entries, bytesIn: bytes, bytesOut };
      const entry = untouched.at(-1)?.name;
      if (entry)
        writer.lane.report(writer.settings.options.onProgress, { bytes, totalBytes: bytes, bytesOut, entries, entry });
      return warnOfIdleLevel(writer);
    }
    const done = untouched.length > 0 ? await keepStart(writer, old, untouched) : 0;
    const rest = slots.slice(done);
    let packsAny = false;
    let sameEntries = slots.length === old.count && slots.every(({ kept }) => kept);
    await addInGroups(writer, rest, async (slot, index) => {
      compareAhead(writer, rest, index);
      const entry = await this.#entryFor(writer, old, slot);
      packsAny ||= entry.type === 'file' && entry.content.kind !== 'raw';
      sameEntries &&= entry.type === 'directory' || entry.content.kind === 'raw';
      return entry;
    });
    if (packsAny) warnOfOtherCipher(writer, old);
    else warnOfIdleLevel(writer);
    await warnIfSigned(old, sameEntries, writer.lane);
  }

  #keepsOuterParts({ settings }: ArchiveWriter, old: SeekingArchive): boolean {
    if (!this.sources.isUpdate || this.#options.preamble !== undefined) return false;
    return settings.zip64 === 'as-needed' && sameBytes(settings.comment, old.location.comment);
  }

  /** The old entries before the first that changes. */
  async #untouchedStart(writer: ArchiveWriter, slots: Slot[]): Promise<ListedEntry[]> {
    const { settings } = writer;
    const untouched: ListedEntry[] = [];
    if (settings.zip64 !== 'as-needed') return untouched;
    const onlyCopies = !setsHeaders(settings);
    for (const slot of slots) {
      const { kept, fresh } = slot;
      compareAhead(writer, slots, untouched.length);
      if (kept?.standing !== 'alone' || (fresh && !(await slot.sameContent))) break;
      const isPlainCopy = !fresh && onlyCopies && keepsStoredText(kept);
      if (!isPlainCopy && !(await hasSameHeaders(kept, await this.#copyFor(writer, slot), settings))) break;
      untouched.push(kept);
      const pause = untouched.length % COMPARED_AHEAD === 0 && writer.lane.yieldIfDue();
      if (pause) await pause;
    }
    return untouched;
  }

  async #entryFor(writer: ArchiveWriter, old: SeekingArchive, slot: Slot): Promise<NewEntry> {
    const { kept, fresh } = slot;
    if (!fresh || (fresh.type === 'file' && (await slot.sameContent))) return this.#copyFor(writer, slot);
    const entry = kept ? await successorOf(kept, this.#withModeOf(kept, fresh, writer), writer) : fresh;
    // Whether it will be stored is not known before it is packed.
    return alignedTo(await alignmentForNew(old, entry.name), entry, writer);
  }

  /** The old data, under the time and mode of any input that has the same content. */
  async #copyFor(writer: ArchiveWriter, slot: Slot): Promise<NewEntry> {
    const kept = slot.kept as ListedEntry;
    if (!slot.fresh) return copiedEntry(kept);
    const { name, details, found } = this.#withModeOf(kept, slot.fresh, writer);
    const isSameName = tidyName(name) === tidyName(kept.name);
    return { ...(await copiedEntry(kept, { ...details, name: isSameName ? undefined : name })), found };
  }

  /** New data for a script leaves it executable. */
  #withModeOf({ type, mode }: ListedEntry, fresh: NewEntry, { settings }: ArchiveWriter): NewEntry {
    const hasOwn = fresh.found !== undefined || (fresh.details.mode ?? settings.options.mode) !== undefined;
    if (this.sources.isUpdate || hasOwn || !mode || type !== fresh.type) return fresh;
    return { ...fresh, details: { ...fresh.details, mode } };
  }
}

/** A mistyped password would leave an archive that needs two. */
async function checkPassword(old: SeekingArchive): Promise<void> {
  const encrypted = old.entries.filter((entry) => entry.encryption !== undefined);
  if (encrypted.length > 0)
    await decodedCrc(encrypted.reduce((best, entry) => (entry.size < best.size ? entry : best)));
}

/** An input that `skipUnreadable` leaves out must not take the old entry with it. */
async function dropSkippedSuccessors(writer: ArchiveWriter, slots: Slot[]): Promise<void> {
  for (const slot of slots) {
    const { kept, fresh } = slot;
    if (kept && fresh?.content.kind === 'file' && fresh.content.maySkip)
      slot.fresh = await writer.confirmReadable(fresh);
  }
}

function compareAhead(writer: ArchiveWriter, slots: Slot[], index: number): void {
  if (index % COMPARED_AHEAD !== 0) return;
  for (const slot of slots.slice(index, index + 2 * COMPARED_AHEAD)) {
    if (!slot.kept || !slot.fresh || slot.sameContent) continue;
    slot.sameContent = hasSameContent(writer, slot.kept, slot.fresh);
    // A failure waits for the entry's turn.
    slot.sameContent.catch(ignore);
  }
}

/** New content takes over the old entry's comment and alignment, and is stored if that was. */
async function successorOf(kept: ListedEntry, fresh: NewEntry, writer: ArchiveWriter): Promise<NewEntry> {
  const { details } = fresh;
  const { options } = writer.settings;
  const { align, isBare } = await placementOf(kept);
  const wasStored = kept.methodId === Method.store && (kept.size >= GAINS_FROM_BYTES || mustStayStored(kept, align));
  const staysStored = wasStored && (details.method ?? details.level ?? options.method ?? options.level) === undefined;
  const successor: NewEntry = {
    ...fresh,
    details: {
      ...(isBare && { extras: false }),
      ...details,
      method: details.method ?? (isBare || staysStored ? 'store' : undefined),
      comment: details.comment ?? options.entryComment ?? kept.comment,
    },
  };
  return alignedTo(align, successor, writer);
}

/** The caller's word comes first. */
function alignedTo(align: number, entry: NewEntry, { settings: { options } }: ArchiveWriter): NewEntry {
  const { details } = entry;
  const isSettled = (details.align ?? options.align) !== undefined || (details.extras ?? options.extras) === false;
  return align === 1 || isSettled || entry.type !== 'file' ? entry : { ...entry, details: { ...details, align } };
}

function warnOfMixedEncryption({ settings, lane }: ArchiveWriter, slots: Slot[]): void {
  const addsInClear = !settings.password && slots.some(({ kept }) => kept?.encryption);
  if (!addsInClear && !settings.password) return;
  for (const { kept, fresh } of slots) {
    if (addsInClear && !kept && fresh?.type === 'file') {
      const advice = remedy`To encrypt it, set ${option('password')}.`;
      lane.warnings.addForEntry(
        'DOUBTFUL_ARGUMENT',
        fresh.name,
        'is added in the clear to an encrypted archive.',
        advice,
      );
    } else if (settings.password && !fresh && kept?.type === 'file' && !kept.encryption && kept.size > 0) {
      const problem = 'is copied as it is, so the password does not protect it. Give it as an input to encrypt it.';
      lane.warnings.addForEntry('DOUBTFUL_ARGUMENT', kept.name, problem);
    }
  }
}

/** Whoever gets an archive with ZipCrypto may have a tool that cannot open AES. */
function warnOfOtherCipher({ settings: { password, options }, lane }: ArchiveWriter, old: SeekingArchive): void {
  if (!password || options.encryption || !old.entries.some(({ encryption }) => encryption === 'zipcrypto')) return;
  const facts = 'The archive has ZipCrypto, but new content gets AES, which some tools cannot open.';
  const advice = remedy`To keep the weak cipher, set ${option('encryption', 'zipcrypto')}.`;
  lane.warnings.add('DOUBTFUL_ARGUMENT', facts, { remedy: advice });
}

function warnOfIdleLevel({ settings: { options }, lane }: ArchiveWriter): void {
  if ((options.level ?? options.method) === undefined) return;
  const facts = `The ${options.level === undefined ? 'method' : 'level'} changes nothing, since every entry keeps its old data.`;
  const advice = remedy`To compress old entries again, use merge with ${option('recompress')}.`;
  lane.warnings.add('DOUBTFUL_ARGUMENT', facts, { remedy: advice });
}
