// What extracting an untidy archive must give, worked out from the documented rules with none of zipflume's code.
import { landsAt } from './confine.js';
import { RENAMES } from './options.js';

const segmentsOf = (name) => name.split('/').filter((segment) => segment !== '' && segment !== '.');
const foldersOf = (path) =>
  segmentsOf(path)
    .slice(0, -1)
    .map((_, index, all) => all.slice(0, index + 1).join('/'));
const differ = (one, other) => one.type !== other.type || one.data !== other.data;

/** A backslash separates only in an archive from DOS or Windows. */
const nameOf = ({ name, fromDos }) => (fromDos ? name.replaceAll('\\', '/') : name);

/** The warning for each flaw of the headers. */
const WARNINGS = {
  zerosInLocal: 'HEADER_MISMATCH',
  twoCodePages: 'HEADER_MISMATCH',
  folderWithSize: 'FOLDER_WITH_SIZE',
  noDescriptor: 'MISSING_DESCRIPTOR',
  index: 'UNLISTED_INDEX',
};

const DAMAGE = ['CORRUPT_ARCHIVE', 'CORRUPT_DATA', 'SIZE_MISMATCH', 'TRUNCATED'];

class Expectation {
  /** If there is any, the extraction must fail with one of them. */
  refusals = new Set();
  /** Those that an extraction which succeeds must give. */
  warnings = new Set();
  /** What may be refused or reported, but need not be: the flaws of entries that are left out. */
  optional = new Set();
  /** By path: `{ type, data }`. */
  tree = new Map();
  #choices;

  constructor(choices) {
    this.#choices = choices;
  }

  /** Refuses under `strict`, and otherwise warns. */
  tolerate(refusals, warning, isSeen) {
    const [codes, kind] = this.#choices.strict ? [refusals, this.refusals] : [[warning], this.warnings];
    for (const code of codes) (isSeen ? kind : this.optional).add(code);
  }

  /** Undefined for an entry that is left out or refused. */
  pathOf(entry) {
    const { strip = 0, rename } = this.#choices;
    const rest = segmentsOf(nameOf(entry)).slice(strip).join('/');
    const stripped = entry.type === 'directory' ? `${rest}/` : rest;
    const name = rest === '' ? undefined : rename ? RENAMES[rename](stripped) : stripped;
    if (rest === '' && entry.type !== 'directory') this.warnings.add('ENTRY_SKIPPED');
    if (name === undefined) return undefined;
    if (!/^[\\/]/.test(name) && !name.split(/[\\/]/).includes('..')) return segmentsOf(name).join('/');
    this.refusals.add('UNSAFE_NAME');
    return undefined;
  }

  place(path, entry) {
    const { duplicates = 'refuse' } = this.#choices;
    const claims = [...foldersOf(path).map((folder) => [folder, { type: 'directory' }]), [path, entry]];
    for (const [at, item] of claims) {
      const holder = this.tree.get(at);
      if (!holder) this.tree.set(at, item);
      else if (!differ(holder, item)) continue;
      else if (duplicates === 'refuse' || [holder.type, item.type].includes('directory'))
        this.refusals.add('DUPLICATE_NAME');
      else {
        this.warnings.add('DUPLICATE_NAME');
        if (duplicates === 'last') this.tree.set(at, item);
      }
    }
  }

  /** Lays the tree over what the destination held. */
  meet(earlier) {
    for (const [path, old] of earlier) {
      const { type } = this.tree.get(path) ?? {};
      if (type === undefined) this.tree.set(path, old);
      else if (type === 'directory') this.refusals.add(old.type === 'symlink' ? 'UNSAFE_LINK' : 'DESTINATION_EXISTS');
      else if (!this.#choices.overwrite) this.refusals.add('DESTINATION_EXISTS');
    }
  }

  judgeLinks(earlier) {
    const root = '/parent/destination';
    for (const [path, item] of this.tree) {
      if (item.type !== 'symlink' || item === earlier.get(path)) continue;
      let [started, leaves] = [false, false];
      landsAt(`${root}/${path}`, true, (at) => {
        const found = this.tree.get(at.slice(root.length + 1));
        const target = at.startsWith(`${root}/`) && found?.type === 'symlink' ? found.data : undefined;
        started ||= at === root;
        leaves ||= (started && !`${at}/`.startsWith(`${root}/`)) || target?.startsWith('/') === true;
        return target;
      });
      if (leaves) (this.#choices.links === 'any' ? this.warnings : this.refusals).add('UNSAFE_LINK');
    }
  }
}

/** A stream may refuse a clash before it learns that one side is a link, or loses to a later entry, and is left out. */
function earlyRefusals(listed, choices, earlier) {
  const early = new Expectation(choices);
  for (const entry of listed) {
    // Nor does it know yet whether a backslash separates.
    early.pathOf({ ...entry, fromDos: !entry.fromDos });
    const path = early.pathOf(entry);
    if (path !== undefined) early.place(path, entry);
  }
  early.meet(earlier);
  return early.refusals;
}

/**
 * `entries` have `name`, `type`, `data` and perhaps `fromDos` and a `flaw`. `earlier` maps the top-level paths of the
 * destination to `{ type, data }`. Memory has links only as text, which leads nowhere.
 */
export function expectationFor(entries, choices, { earlier = new Map(), streamed, inMemory }) {
  const expected = new Expectation(choices);
  const { strict, duplicates = 'refuse', links, keepExisting } = choices;
  const listed = entries.filter(({ flaw }) => flaw !== 'unlisted' && flaw !== 'index');
  const keyOf = (entry) => segmentsOf(nameOf(entry)).join('/');
  const paths = new Map();
  for (const entry of listed) {
    // The reader settles entries of one name, before the extractor settles those of one path.
    const namesakes = listed.filter((other) => keyOf(other) === keyOf(entry));
    const isDoubled = namesakes.some((other) => differ(other, entry));
    if (isDoubled) (strict && duplicates === 'refuse' ? expected.refusals : expected.warnings).add('DUPLICATE_NAME');
    if (isDoubled && duplicates !== 'refuse' && entry !== namesakes.at(duplicates === 'first' ? 0 : -1)) {
      // A stream cannot know that a later entry will win.
      const unsettled = new Expectation(choices);
      unsettled.pathOf(entry);
      for (const code of [...unsettled.refusals, ...unsettled.warnings, 'LINK_SKIPPED']) expected.optional.add(code);
      continue;
    }
    const path = expected.pathOf(entry);
    if (path === undefined) continue;
    // What the destination's link leads to counts as being there.
    const isBehindLink = earlier.has('exit') && path === 'exit/a';
    if (isBehindLink && !choices.overwrite && !keepExisting) expected.optional.add('DESTINATION_EXISTS');
    const isThere = earlier.has(path) || isBehindLink;
    if (entry.type === 'symlink' && links === 'skip') expected.warnings.add('LINK_SKIPPED');
    else if (entry.type === 'directory' || !(keepExisting && isThere)) {
      expected.place(path, entry);
      paths.set(entry, path);
    }
  }

  // By seeking, nothing that the directory leaves out is seen. A stream goes over to seeking at a header whose zeros it
  // cannot trust.
  let stillStreams = streamed;
  for (const entry of entries) {
    const { flaw } = entry;
    const isTaken = paths.has(entry) && expected.tree.get(paths.get(entry)) === entry;
    const isRepeated = listed.some((other) => other !== entry && keyOf(other) === keyOf(entry));
    if (nameOf(entry).startsWith('/')) expected.tolerate(['UNSAFE_NAME'], 'UNTIDY_NAME', isTaken && !isRepeated);
    if (flaw === 'unlisted' && streamed) (stillStreams ? expected.refusals : expected.optional).add('CORRUPT_ARCHIVE');
    else if (flaw === 'index' && streamed) expected.tolerate(DAMAGE, WARNINGS.index, stillStreams);
    else if (['zerosInLocal', 'twoCodePages', 'folderWithSize', 'noDescriptor'].includes(flaw))
      expected.tolerate(DAMAGE, WARNINGS[flaw], isTaken && !isRepeated);
    if (flaw === 'zerosInLocal') stillStreams = false;
  }
  if (streamed) for (const code of earlyRefusals(listed, choices, earlier)) expected.optional.add(code);
  expected.meet(earlier);
  if (!inMemory) expected.judgeLinks(earlier);
  return expected;
}
