// Decides whether an entry may have its name, and warns of what a name or a link means for those who extract it.
import { entryError, quote, withRemedy } from '../base/errors.js';
import { tidyName, withoutSlash } from '../base/name-parts.js';
import { option, remedy } from '../base/remedies.js';
import type { Warnings } from '../base/warnings.js';
import { leavesTree } from '../format/link-targets.js';
import { NameRegister } from '../format/name-register.js';
import { checkNewName, duplicateName } from '../format/names.js';
import type { Lane } from '../pool/lane.js';
import { forEachInSteps } from '../read/steps.js';
import type { NewEntry } from './new-entry.js';
import type { Settings } from './settings.js';

type Duplicates = Settings['duplicates'];
type Provenance = Pick<NewEntry, 'origin'> & { found?: { modified: number } | undefined };

/**
 * Whether the later of two entries with one name counts. Throws if neither does. A folder may come twice, as when two
 * trees are laid over each other, and so may one file that is reached by two inputs.
 */
function laterCounts(earlier: Provenance, later: NewEntry, rule: Duplicates, warnings?: Warnings): boolean {
  const { name, type, origin, found } = later;
  if (type === 'directory') return false;
  if (origin !== undefined && origin === earlier.origin && found?.modified === earlier.found?.modified) return false;
  if (later.original) throw duplicateName(name);
  if (rule === 'refuse') throw refusedRepeat(name);
  warnings?.addForEntry('DUPLICATE_NAME', name, `is among the inputs more than once. The ${rule} one counts.`);
  return rule === 'last';
}

/** For entries that all wait until the last is known. One that counts takes the place of the earlier in `kept`. */
export function keepOnePerName(
  kept: Map<string, NewEntry>,
  entries: Iterable<NewEntry>,
  rule: Duplicates,
  warnings: Warnings,
): void {
  for (const entry of entries) {
    const earlier = kept.get(entry.name);
    if (!earlier || laterCounts(earlier, entry, rule, warnings)) kept.set(entry.name, entry);
  }
}

export function refusedRepeat(name: string): Error {
  const advice = remedy`Or choose one with ${option('duplicates', 'first')} or ${option('duplicates', 'last')}.`;
  return withRemedy(duplicateName(name), advice);
}

/** One growing array would leave each of its earlier copies in memory for a long time. */
const PAGE_NAMES = 1024;

export class EntryNames {
  readonly #register = new NameRegister();
  /** By the number of a name in the register, where on disk its entry came from, and its time there. */
  readonly #pages = new Map<number, { origins: (string | undefined)[]; times: Float64Array }>();
  readonly #linkTargets = new Map<string, string>();
  readonly #rule: Duplicates;
  readonly #lane: Lane;

  constructor(rule: Duplicates, lane: Lane) {
    this.#rule = rule;
    this.#lane = lane;
  }

  /** Takes an entry's name. False if the entry is not to be written, because an earlier one stands for it. */
  admit(entry: NewEntry): boolean {
    if (!this.#isNew(entry, 'claim')) return false;
    const { name, type, content, origin, found } = entry;
    if (origin !== undefined && found && type !== 'directory') this.#noteOrigin(origin, found.modified);
    if (type === 'symlink' && content.kind === 'bytes')
      this.#linkTargets.set(name, new TextDecoder().decode(content.bytes));
    if (!entry.original && (entry.nameBytes || entry.literalBackslashes)) {
      const flaw = entry.nameBytes
        ? 'It is not UTF-8, so other systems may show it wrongly'
        : 'Windows takes the backslash in it for a folder separator';
      this.#lane.warnings.addForEntry('UNPORTABLE_NAME', name, `keeps its name from the disk. ${flaw}.`);
    }
    return true;
  }

  /** Takes the name of an entry that stays where it is in an old archive. */
  keep(name: string, type: NewEntry['type']): void {
    const path = tidyName(name);
    checkNewName(path, true);
    this.#register.claim(path, type === 'directory', name);
  }

  /** Throws what `admit` would, and changes nothing. */
  check(entry: NewEntry): void {
    this.#isNew(entry, 'check');
  }

  /** Extracting refuses a link that leads outside. Only the end can tell, since it may lead through a later one. */
  warnOfEscapes(followsLinks: boolean): Promise<void> | undefined {
    const targets = this.#linkTargets;
    const links = targets.entries();
    return forEachInSteps(targets.size, this.#lane, () => {
      const [name, target] = links.next().value as [string, string];
      if (!leavesTree(name, (path) => targets.get(path), false)) return;
      this.#lane.warnings.addForEntry(
        'UNSAFE_LINK',
        name,
        `is a link to ${quote(target)}, which leads outside the archive, so extracting refuses it by default.`,
        // A link that is stored although links are followed leads nowhere.
        followsLinks ? undefined : remedy`To store what it leads to, set ${option('followLinks')}.`,
      );
    });
  }

  #noteOrigin(origin: string, modified: number): void {
    const { newest } = this.#register;
    let page = this.#pages.get(Math.floor(newest / PAGE_NAMES));
    if (!page) {
      page = { origins: new Array(PAGE_NAMES), times: new Float64Array(PAGE_NAMES) };
      this.#pages.set(Math.floor(newest / PAGE_NAMES), page);
    }
    page.origins[newest % PAGE_NAMES] = origin;
    page.times[newest % PAGE_NAMES] = modified;
  }

  #isNew(entry: NewEntry, how: 'claim' | 'check'): boolean {
    const { name } = entry;
    checkNewName(name, entry.literalBackslashes);
    // The name has been checked, so only a final slash keeps it from being tidy.
    const path = withoutSlash(name);
    if (this.#register[how](path, entry.type === 'directory', name) === 'new') return true;
    const number = this.#register.numberOf(path);
    const page = this.#pages.get(Math.floor(number / PAGE_NAMES));
    const place = number % PAGE_NAMES;
    const earlier = { origin: page?.origins[place], found: page && { modified: page.times[place] as number } };
    const warnings = how === 'claim' && this.#rule === 'first' ? this.#lane.warnings : undefined;
    if (!laterCounts(earlier, entry, this.#rule, warnings)) return false;
    const problem =
      'is among the inputs twice. They come only once, so the later cannot take the place of the earlier.';
    throw withRemedy(
      entryError('DUPLICATE_NAME', name, problem),
      remedy`Give zip() all inputs in an array, or give the one that counts first and set ${option('duplicates', 'first')}.`,
    );
  }
}
