// Turns a damaged archive into a source that the ordinary reader can open, and says what is not in it.

import { NO_BYTES } from '../../engine/base/bytes.js';
import { quote, ZipError, type ZipErrorCode } from '../../engine/base/errors.js';
import { tidyName } from '../../engine/base/name-parts.js';
import { explanationOf } from '../../engine/base/remedies.js';
import type { ZipWarningCode } from '../../engine/base/warnings.js';
import { MAX_UINT16, Method } from '../../engine/format/constants.js';
import type { Totals } from '../../engine/format/data-descriptor.js';
import { type Header, LOCAL_HEADER_BYTES } from '../../engine/format/headers.js';
import { refuseOtherArchives, SNIFF_BYTES } from '../../engine/format/sniff.js';
import type { RandomAccessChannel } from '../../engine/io/channel.js';
import { readFully } from '../../engine/io/random-access.js';
import { decodeName, withSlashes } from '../../engine/read/header-text.js';
import { locateDirectory } from '../../engine/read/locate.js';
import type { ArchiveSource, Location } from '../../engine/read/location.js';
import type { ReadContext } from '../../engine/read/options.js';
import { forEachInSteps } from '../../engine/read/steps.js';
import { isDamage, type LostEntry } from '../losses.js';
import { ByteWindow } from './byte-window.js';
import { mendedArchive, type SoundEntry } from './mended-archive.js';
import { type Finding, isSound, keyOf, Scan } from './scan.js';
import { type Damaged, namesFolder } from './verifier.js';

export interface Salvaged {
  channel: RandomAccessChannel;
  /** Call it once the encoding of names is settled. It also gives the warnings. */
  report(): LostEntry[];
}

/** GDAL follows an entry with an index that no directory lists. */
const SOZIP_INDEX = /(^|\/)\.[^/]+\.sozip\.idx$/;

const MOST_PARTS_NAMED = 10;

type SoundFinding = Omit<SoundEntry, 'named'>;

export async function salvage(source: ArchiveSource, context: ReadContext): Promise<Salvaged> {
  refuseOtherArchives(await readFully(source.channel, 0, SNIFF_BYTES));
  const located = await locateDirectory(source).catch((error) => (isUnlocated(error) ? error : Promise.reject(error)));
  const location = located instanceof ZipError ? undefined : (located as Location);
  const channel = location?.channel ?? source.channel;
  const whole = channel === source.channel ? source.bytes : undefined;
  const window = new ByteWindow(channel, await channel.size(), whole, context.lane);
  const scan = new Scan(window, context);
  await scan.run(location);
  const foundNothing = scan.findings.length === 0 && !scan.directory;
  if (foundNothing && located instanceof ZipError && !isDamage(located)) throw located;

  const inventory = new Inventory(scan, context);
  const entries = await inventory.chooseEntries();
  if (!scan.verifier.unlocked) checkPassword(scan.findings);
  const missingParts = source.missingParts ?? [];
  const mended = await mendedArchive(channel, entries, location?.comment ?? NO_BYTES, context.lane);
  return {
    channel: mended,
    report: () => [...missingParts.slice(0, MOST_PARTS_NAMED).map(lostPart), ...inventory.report(entries, window.size)],
  };
}

function lostPart({ code, message }: ZipError): LostEntry {
  return { code, entry: undefined, message };
}

function isUnlocated(error: unknown): boolean {
  return isDamage(error) || (error instanceof ZipError && ['NOT_A_ZIP', 'MISSING_PART'].includes(error.code));
}

/** Damage can set the flag of encryption on one entry, which is then no sign of a wrong password. */
function checkPassword(findings: readonly Finding[]): void {
  const errors = findings.flatMap(({ verdict }) => (isSound(verdict) ? [] : verdict.error));
  const [first, second] = errors.filter(({ code }) => code === 'WRONG_PASSWORD');
  if (first && (second || !findings.some(({ verdict }) => isSound(verdict) && verdict.size > 0))) throw first;
}

const identityOf = (header: Header, { crc32, compressedSize }: Totals): string =>
  `${crc32} ${compressedSize % 2 ** 32} ${keyOf(header)}`;

/** Matches what a scan has found with what is left of the directory. */
class Inventory {
  /** The central headers that have no sound entry. */
  readonly #missing: Set<Header>;
  readonly #scan: Scan;
  readonly #context: ReadContext;

  constructor(scan: Scan, context: ReadContext) {
    this.#scan = scan;
    this.#context = context;
    this.#missing = new Set(scan.directory?.headers);
  }

  async chooseEntries(): Promise<SoundEntry[]> {
    const { findings, isDirectoryWhole } = this.#scan;
    const { lane } = this.#context;
    const sound = findings.filter((finding): finding is SoundFinding => isSound(finding.verdict));
    for (const { central } of sound) if (central) this.#missing.delete(central);
    await this.#matchByContent(sound);
    const missingNames = new Set(Array.from(this.#missing, keyOf));
    const entries: SoundEntry[] = [];
    await forEachInSteps(sound.length, lane, (index) => {
      const finding = sound[index] as SoundFinding;
      const { central, local, chain, verdict } = finding;
      if (!central) {
        const key = keyOf(local as Header);
        // Where there was nothing to check, a directory that says otherwise is believed.
        const isDisputed = (verdict.unchecked || verdict.size === 0) && missingNames.has(key);
        if (isDirectoryWhole || !chain.isOwn || isDisputed || SOZIP_INDEX.test(key)) return;
      }
      entries.push({ ...finding, named: namingHeader(finding) });
    });
    return entries;
  }

  /** Where bytes were lost or added, offsets are wrong. A name with its CRC and length still finds its header. */
  async #matchByContent(sound: SoundFinding[]): Promise<void> {
    if (this.#missing.size === 0) return;
    const waiting = new Map<string, Header[]>();
    for (const header of [...this.#missing].reverse()) {
      const identity = identityOf(header, header);
      if (!waiting.get(identity)?.push(header)) waiting.set(identity, [header]);
    }
    await forEachInSteps(sound.length, this.#context.lane, (index) => {
      const finding = sound[index] as SoundFinding;
      const { local, verdict } = finding;
      if (finding.central || !local) return;
      const stated = verdict.unchecked === 'no-crc' ? { ...verdict, crc32: 0 } : verdict;
      const central = waiting.get(identityOf(local, stated))?.pop();
      if (!central) return;
      finding.central = central;
      this.#missing.delete(central);
      const isAlike = central.method === local.method && central.flags === local.flags;
      if (isAlike && central.dosTime === local.dosTime && local.method !== Method.aes) verdict.header = central;
    });
  }

  report(entries: readonly SoundEntry[], size: number): LostEntry[] {
    for (const entry of entries) this.#warnAbout(entry);
    const { findings, directory, isDirectoryWhole } = this.#scan;
    const saved = new Set(entries.map(({ named }) => keyOf(named)));
    const savedStarts = new Set(entries.map(({ start }) => start));
    const own = findings.filter(({ start, central, chain }) => central || chain.isOwn || savedStarts.has(start));
    const lost: LostEntry[] = [];
    const add = (code: ZipErrorCode, message: string, entry?: string): void => void lost.push({ code, entry, message });
    const addEntry = (code: ZipErrorCode, header: Header, problem: string): void => {
      const name = this.#nameOf(header);
      add(code, `Entry ${quote(name)} ${problem}`, name);
    };
    const missingNames = new Set(Array.from(this.#missing, keyOf));
    const reported = new Set<string>();
    let position = 0;
    const noteGap = (end: number): void => {
      if (isDirectoryWhole || end - position <= LOCAL_HEADER_BYTES) return;
      add('CORRUPT_ARCHIVE', `Bytes ${position} to ${end} hold no sound entry. Any entries that were there are lost.`);
    };
    for (const finding of own) {
      const { start, central, local, verdict } = finding;
      noteGap(start);
      position = verdict.end;
      if (isSound(verdict)) continue;
      const header = (central ?? local) as Header;
      const key = keyOf(header);
      if (!missingNames.has(key) && (isDirectoryWhole || (directory && saved.has(key)))) continue;
      reported.add(key);
      if (finding === own.at(-1) && !directory && isCut(finding, verdict, size)) {
        addEntry('TRUNCATED', header, 'is cut short. Any entries after it are lost too, and so are modes and links.');
        return lost;
      }
      const { facts } = explanationOf(verdict.error);
      // The name is decoded anew, since its encoding may not have been known during the scan.
      addEntry(verdict.error.code, header, facts.slice(`Entry ${quote(verdict.error.entry ?? '')} `.length).trim());
    }
    if (!directory) {
      add(
        'TRUNCATED',
        'The archive has no central directory. Its last entries may be lost, and so are modes and links.',
      );
      return lost;
    }
    noteGap(directory.start);
    for (const header of this.#missing) {
      if (!reported.has(keyOf(header)) && (isDirectoryWhole || !saved.has(keyOf(header))))
        addEntry('CORRUPT_ARCHIVE', header, 'is in the central directory, but its data cannot be found.');
    }
    for (const { local, central, named } of entries) {
      if (!local || !central || !areRivalNames(local, central)) continue;
      const problem = `may be the right name of what was saved as ${quote(this.#nameOf(named))}. Its headers differ.`;
      addEntry('CORRUPT_ARCHIVE', named === local ? central : local, problem);
    }
    const unlisted = entries.filter(({ central }) => !central).length;
    if (unlisted > 0) {
      const which = unlisted === 1 ? '1 entry has lost its mode' : `${unlisted} entries have lost their modes`;
      add('CORRUPT_ARCHIVE', `The central directory is damaged, so ${which}, and a link would pass for a file.`);
    }
    return lost;
  }

  #warnAbout({ local, central, named, verdict }: SoundEntry): void {
    const warn = (code: ZipWarningCode, problem: string): void =>
      this.#context.warn(code, this.#nameOf(named), problem);
    if (verdict.unchecked === 'no-crc') warn('UNCHECKED_CONTENT', 'has no CRC, so it could not be checked.');
    if (verdict.unchecked === 'no-password')
      warn('UNCHECKED_CONTENT', 'is encrypted, and could not be checked without its password.');
    if (verdict.wrongSize !== undefined)
      warn('WRONG_SIZE', `states ${verdict.wrongSize} bytes, but has ${verdict.size}. Its CRC agrees with those.`);
    if (!local) warn('HEADER_MISMATCH', 'has lost its local header. The central directory is believed.');
    else if (central && !local.hasSameRawName(central))
      warn(
        'HEADER_MISMATCH',
        `is named ${quote(this.#nameOf(named === local ? central : local))} in its other header.`,
      );
  }

  #nameOf(header: Header): string {
    return decodeName(header, { charset: this.#context.charset, legacyText: false }).text;
  }
}

/** Whether the archive ends inside this entry. One whose length nothing states is taken to run to the end. */
function isCut({ dataStart }: Finding, { end }: Damaged, size: number): boolean {
  return end >= size || end === dataStart;
}

/** Whether an entry has two different names, and neither shows a sign of damage or of another code page. */
function areRivalNames(local: Header, central: Header): boolean {
  if (local.hasSameRawName(central)) return false;
  const names = [local, central].map((header) => withSlashes(keyOf(header)));
  const [one = '', other = ''] = names.map(tidyName);
  return one !== other && names.every((name) => /^[ -~]*[ -.0-~]$/.test(name));
}

/** Where two headers disagree, the name with fewer odd bytes is the less likely to be the damaged one. */
function namingHeader({ start, dataStart, local, central, verdict }: SoundFinding): Header {
  if (!local || !central) return (central ?? local) as Header;
  if (local.hasSameRawName(central)) return central;
  const oddBytes = (header: Header): number =>
    verdict.size > 0 && namesFolder(header)
      ? Infinity
      : header.name.filter((byte) => byte < 0x20 || byte > 0x7e).length;
  const room = dataStart - start - LOCAL_HEADER_BYTES - central.name.length;
  return room >= 0 && room <= MAX_UINT16 && oddBytes(central) <= oddBytes(local) ? central : local;
}
