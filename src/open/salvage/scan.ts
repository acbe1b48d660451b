// Goes through a damaged archive once, checks each entry that it meets, and tells the archive's own entries from those
// of an archive that is stored inside it.
//
// The data of a sound entry is stepped over, so only damage can lay an inner archive open. Two things then give its
// entries away: they stand where a damaged entry is said to reach, or a directory follows that is not the last one, or
// that counts their offsets from a later start.

import { Signature, WRAP } from '../../engine/format/constants.js';
import { uint32At } from '../../engine/format/cursor.js';
import { LONGEST_DESCRIPTOR } from '../../engine/format/data-descriptor.js';
import { END_BYTES } from '../../engine/format/end-records.js';
import { type Header, LOCAL_HEADER_BYTES } from '../../engine/format/headers.js';
import { decodeName } from '../../engine/read/header-text.js';
import type { Location } from '../../engine/read/location.js';
import type { ReadContext } from '../../engine/read/options.js';
import { isFiller } from '../../engine/read/padding.js';
import { type ByteWindow, isRecordSignature, SIGNATURE_BYTES } from './byte-window.js';
import { HeaderStore, headerAt } from './loose-records.js';
import { type Damaged, type Sound, Verifier } from './verifier.js';

/** Entries that follow each other with no gap, and so belong to one archive. */
interface Chain {
  start: number;
  /** Whether they are known to be this archive's, and not an inner one's. */
  isOwn: boolean;
}

export interface Finding {
  start: number;
  dataStart: number;
  local: Header | undefined;
  central: Header | undefined;
  verdict: Sound | Damaged;
  chain: Chain;
}

/** What is left of one central directory. */
export interface Directory {
  headers: Header[];
  start: number;
  end: number;
  hasGaps: boolean;
  /** Whether an end record has followed it. */
  isClosed: boolean;
}

/** How often damaged data may be read again, in a search for entries inside it. This keeps the time linear. */
const MOST_REREADS = 8;
const FREE_REREAD_BYTES = 16 * 1024 * 1024;

const latin1 = new TextDecoder('latin1');

/** Tells names apart by their bytes. */
export function keyOf(header: Header): string {
  return latin1.decode(header.name);
}

export function isSound(verdict: Sound | Damaged): verdict is Sound {
  return !('error' in verdict);
}

export class Scan {
  /** In the order in which they stand. */
  readonly findings: Finding[] = [];
  /** The archive's own, once the scan has ended. */
  directory: Directory | undefined;
  /** Whether that is all there, and every header of it points somewhere. */
  isDirectoryWhole = false;
  readonly verifier: Verifier;
  /** The last finding of each name. */
  readonly #byName = new Map<string, Finding>();
  /** What the end record leads to, the last entry first. */
  #listed: { start: number; central: Header }[] = [];
  #locatedStart = 0;
  #lastEndRecord = 0;
  #chain: Chain | undefined;
  #chainEnd = 0;
  /** How far the damaged entries are said to reach. */
  #doubtEnd = 0;
  readonly #window: ByteWindow;
  readonly #context: ReadContext;
  readonly #store: HeaderStore;

  constructor(window: ByteWindow, context: ReadContext) {
    this.#window = window;
    this.#context = context;
    this.#store = new HeaderStore(context);
    this.verifier = new Verifier(window, context);
  }

  async run(location: Location | undefined): Promise<void> {
    // Shifted offsets mean a prefix, lost bytes or an inner archive, and only the scan can tell which.
    const isTrusted = location && (location.bases[0] === 0 || location.bases.length > 1);
    const located = isTrusted ? await this.#readLocated(location) : undefined;
    const end = located?.start ?? this.#window.size;
    for (let position = 0; ; ) {
      while ((this.#listed.at(-1)?.start ?? Infinity) < position) this.#listed.pop();
      const listed = this.#listed.at(-1);
      position = await this.#window.find(position, listed?.start ?? end, isRecordSignature);
      if (position >= end) break;
      const central = listed?.start === position ? this.#listed.pop()?.central : undefined;
      position = (await this.#readRecord(position, central)) ?? position + 1;
    }
    if (located || (this.directory && !this.#isOwn(this.directory))) this.#dropInnerArchive();
    this.directory = located ?? this.directory;
    const { directory } = this;
    if (!directory) return;
    if (this.#chain && this.#adjoins(directory.start)) this.#chain.isOwn = true;
    this.isDirectoryWhole = location !== undefined && isWhole(directory, location);
  }

  async #readLocated({ start, size, bases }: Location): Promise<Directory> {
    const directory: Directory = { headers: [], start, end: start, hasGaps: false, isClosed: true };
    const isCentral = (signature: number): boolean => signature === Signature.centralHeader;
    for (let at = start; at < start + size; ) {
      const next = await this.#readCentral(at);
      if (next) addHeader(directory, next, at);
      at = await this.#window.find(next ? directory.end : at + 1, start + size, isCentral);
    }
    this.#locatedStart = start;
    this.#listed = directory.headers
      .map((central) => ({ central, start: (bases[bases.length > 1 ? central.disk : 0] ?? start) + central.offset }))
      .filter((listed) => listed.start + LOCAL_HEADER_BYTES < start)
      .sort((left, right) => left.start - right.start)
      .reverse();
    return directory;
  }

  /** A header whose end is damaged has a wrong name, so a signature must follow it. */
  async #readCentral(position: number): Promise<Header | undefined> {
    const header = await headerAt(this.#window, 'central', position);
    if (!header?.name.length) return undefined;
    const next = position + header.end;
    const leadsOn =
      (await this.#window.leadsOn(next)) ||
      uint32At(await this.#window.peek(next, SIGNATURE_BYTES), 0) === Signature.digitalSignature;
    return leadsOn ? this.#store.keep(header) : undefined;
  }

  /** Resolves to where the scan goes on, or to nothing if this was no record. */
  async #readRecord(start: number, central: Header | undefined): Promise<number | undefined> {
    const signature = uint32At(await this.#window.peek(start, SIGNATURE_BYTES), 0);
    if (central || signature === Signature.localHeader) return this.#readEntry(start, central);
    if (signature !== Signature.centralHeader) {
      if (this.directory) this.directory.isClosed = true;
      this.#lastEndRecord = start;
      return undefined;
    }
    const header = await this.#readCentral(start);
    if (!header) return undefined;
    const before = this.directory;
    // A hole can take the end of an inner directory and the start of the real one.
    const isFirstGap = before && !before.hasGaps && before.end !== start;
    if (before?.isClosed || (isFirstGap && !this.#isOwn(before))) this.#dropInnerArchive();
    this.directory ??= { headers: [], start, end: start, hasGaps: false, isClosed: false };
    addHeader(this.directory, header, start);
    return this.directory.end;
  }

  async #readEntry(start: number, central: Header | undefined): Promise<number | undefined> {
    const found = await headerAt(this.#window, 'local', start);
    // A hole of zeros can leave what looks like a filler, but no record follows that.
    if (found && !central && isFiller(found) && (await this.#window.leadsOn(start + found.end))) {
      if (this.#adjoins(start)) this.#chainEnd = start + found.end;
      return start + found.end;
    }
    const local = found?.name.length ? this.#store.keep(found) : undefined;
    const checked = await this.#check(start, local, central);
    if (!checked) return undefined;
    const { verdict } = checked;
    // An inner archive has just ended, and so has the entry that held it.
    if (this.directory?.isClosed && start - this.#lastEndRecord <= END_BYTES + LONGEST_DESCRIPTOR) this.#doubtEnd = 0;
    this.#dropInnerArchive();
    if (!this.#chain || !this.#adjoins(start)) this.#chain = { start, isOwn: false };
    const chain = this.#chain;
    // What is inside an entry cannot reach beyond it.
    chain.isOwn ||= start >= this.#doubtEnd || (verdict.end > this.#doubtEnd && verdict.end < Infinity);
    const finding = { start, central, chain, ...checked };
    this.findings.push(finding);
    this.#byName.set(keyOf((central ?? local) as Header), finding);

    const nextListed = this.#listed.at(-1)?.start ?? Infinity;
    const isConfirmed = verdict.end > checked.dataStart && (await this.#window.leadsOn(verdict.end));
    if (isSound(verdict) || (isConfirmed && verdict.end <= nextListed)) {
      this.#chainEnd = verdict.end;
      return verdict.end;
    }
    this.#chain = undefined;
    this.verifier.wasted += checked.dataStart - start;
    if (chain.isOwn) this.#doubtEnd = Math.max(this.#doubtEnd, Math.min(verdict.end, nextListed));
    // If bytes are missing, the next entries stand where this one is said to be.
    return this.#canReread ? start + 1 : Math.max(this.verifier.reached, start + 1);
  }

  get #canReread(): boolean {
    return this.verifier.wasted <= MOST_REREADS * this.#window.size + FREE_REREAD_BYTES;
  }

  /** With a central header, the data can be found even if the local one is gone. */
  async #check(
    start: number,
    local: Header | undefined,
    central: Header | undefined,
  ): Promise<Pick<Finding, 'local' | 'dataStart' | 'verdict'> | undefined> {
    const header = central ?? local;
    if (!header) return undefined;
    const name = decodeName(header, { charset: this.#context.charset, legacyText: false }).text;
    const check = async (dataStart: number, used: Header | undefined) => {
      const headers = [central, used].filter((each) => each !== undefined);
      return { local: used, dataStart, verdict: await this.verifier.check({ name, dataStart, headers }) };
    };
    const first = local && (await check(start + local.end, local));
    if (!central || (first && isSound(first.verdict))) return first;
    const nameEnd = start + LOCAL_HEADER_BYTES + central.name.length;
    const beforeNext = (this.#listed.at(-1)?.start ?? this.#locatedStart) - central.compressedSize;
    let result = first;
    for (const dataStart of new Set([nameEnd, nameEnd + central.extra.length, beforeNext, beforeNext - 16])) {
      if (dataStart < nameEnd || dataStart > nameEnd + 0xffff || dataStart === first?.dataStart) continue;
      if (result && !this.#canReread) break;
      const tried = await check(dataStart, undefined);
      if (!isSound(tried.verdict)) result ??= tried;
      // Data without a checksum would pass wherever it is looked for.
      else if (!tried.verdict.unchecked) return tried;
    }
    return result;
  }

  #adjoins(position: number): boolean {
    return position >= this.#chainEnd && position - this.#chainEnd <= LONGEST_DESCRIPTOR;
  }

  /** By how much each entry of the directory stands later than it says, if all began with the first header found. */
  #shiftsOf({ headers }: Directory): number[] {
    const origin = this.findings[0]?.start ?? 0;
    return headers.flatMap((header) => {
      const finding = this.#byName.get(keyOf(header));
      return finding ? [((finding.start - header.offset) % WRAP) - origin] : [];
    });
  }

  #isOwn(directory: Directory): boolean {
    const shifts = this.#shiftsOf(directory);
    return shifts.length > 0 ? shifts.some((shift) => shift <= 0) : directory.start >= this.#doubtEnd;
  }

  /** The directory that was read last is not this archive's, and neither are the entries that it follows. */
  #dropInnerArchive(): void {
    const { directory, findings } = this;
    if (!directory) return;
    const origin = findings[0]?.start ?? 0;
    const shift = this.#shiftsOf(directory).reduce(
      (least, each) => (each > 0 ? Math.min(least, each) : least),
      Infinity,
    );
    const chainStart = this.#chain && this.#adjoins(directory.start) ? this.#chain.start : Infinity;
    const start = Math.min(origin + shift, chainStart > SIGNATURE_BYTES ? chainStart : Infinity);
    const listed = new Set(directory.headers.map(keyOf));
    // If the inner archive has lost its first bytes, it seems to start among the entries before it.
    const isInner = ({ local, central, chain, start: at }: Finding): boolean =>
      !central && at >= start && (chain.start >= start || listed.has(keyOf(local as Header)));
    for (let last = findings.at(-1); last && isInner(last); last = findings.at(-1)) findings.pop();
    this.directory = undefined;
    this.#chain = undefined;
  }
}

function addHeader(directory: Directory, header: Header, start: number): void {
  directory.hasGaps ||= start !== directory.end;
  directory.headers.push(header);
  directory.end = start + header.end;
}

function isWhole({ headers, start, end, hasGaps }: Directory, location: Location): boolean {
  if (hasGaps || start !== location.start) return false;
  const isAllThere = end === start + location.size && headers.length >= location.entries;
  const places = new Set(headers.map(({ disk, offset }) => disk * WRAP + offset));
  const reach = location.bases.length > 1 ? Infinity : start - (location.bases[0] as number);
  return isAllThere && places.size === headers.length && headers.every(({ offset }) => offset < reach);
}
