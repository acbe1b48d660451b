// Chooses the entries of several archives for one, in which a later source wins.
import { entryError, quote, reworded, withRemedy, ZipError } from '../engine/base/errors.js';
import { tidyName } from '../engine/base/name-parts.js';
import { option, remedy } from '../engine/base/remedies.js';
import { Method } from '../engine/format/constants.js';
import type { Lane } from '../engine/pool/lane.js';
import type { ListedEntry } from '../engine/read/entry.js';
import type { SeekingArchive } from '../engine/read/seeking-archive.js';
import type { ArchiveWriter } from '../engine/write/archive-writer.js';
import type { NewEntry } from '../engine/write/new-entry.js';
import type { ZipSource } from '../open/archive-source.js';
import { type LostEntry, type SalvageOptions, suggestSalvage } from '../open/losses.js';
import { askRename, checkRename, type Rename } from '../open/renaming.js';
import { Selection, type SelectionOptions } from '../open/selection.js';
import { isHttpUrl, isPath } from '../platform/paths.js';
import { alignmentForNew } from './alignment.js';
import { copiedEntry, mustStayStored, placementOf, withAlignment } from './copied-entry.js';
import {
  addInGroups,
  type Edit,
  entriesToCopy,
  type PreambleAndComment,
  preambleAndCommentOf,
  totalSizeOf,
} from './edit.js';
import { type CopyReadOptions, OldArchives, suggestRepair } from './old-archives.js';
import type { Copy } from './recompress.js';
import { warnIfSigned } from './signatures.js';

/** The new names of entries. One that is absent keeps its name, and one that gets undefined is left out. */
export type NewNames = ReadonlyMap<ListedEntry, string | undefined>;

interface MergeRules extends CopyReadOptions, SalvageOptions, SelectionOptions {
  rename?: Rename;
  recompress?: boolean;
}

export interface MergePlan {
  sources: readonly ZipSource[];
  /** The index of the source that is also the destination, or -1. That one keeps its comment and preamble. */
  own: number;
  /** It is filled with what `salvage` could not recover. */
  lost: LostEntry[];
  /** In place of `rename`, for a caller that must see all entries of a source first. */
  newNames?: (entries: ListedEntry[]) => NewNames;
}

interface Winner {
  old: ListedEntry;
  /** Undefined if it keeps its name. */
  name: string | undefined;
  /** The entry of the earliest source that had this name. */
  replaces: ListedEntry | undefined;
}

export async function openMerge(plan: MergePlan, rules: MergeRules, lane: Lane): Promise<Edit> {
  const sources = new OldArchives(rules, lane);
  try {
    for (const source of plan.sources) sources.add(source);
    const rename = checkRename(rules.rename);
    const selection = await Selection.create(rules);
    const winners = new Map<string, Winner>();
    const archives: SeekingArchive[] = [];
    let outerParts: PreambleAndComment | undefined;
    for (const [index, source] of plan.sources.entries()) {
      try {
        const archive = await sources.open(index);
        const entries = entriesToCopy(archive, selection);
        const newNames = plan.newNames?.(entries) ?? (rename && answersOf(rename, entries));
        for (const old of entries) claimName(winners, old, newNames, lane);
        for (const item of sources.lostOf(index, selection)) {
          plan.lost.push(
            plan.sources.length > 1 ? { ...item, message: `${labelOf(source, index)}: ${item.message}` } : item,
          );
        }
        if (index === plan.own) outerParts = await preambleAndCommentOf(archive);
        // What stands before the first sound entry may be the remains of others.
        if (rules.salvage && (index === plan.own || plan.sources.length === 1))
          outerParts = { comment: archive.location.comment, preamble: undefined };
        archives.push(archive);
      } catch (error) {
        throw plan.newNames ? suggestRepair(error) : aboutSource(error, source, index, rules);
      }
    }
    selection.checkAllMatched();
    const chosen = [...winners.values()];
    const write = async (writer: ArchiveWriter): Promise<void> => {
      writer.expect(totalSizeOf(chosen.map(({ old }) => old)));
      const entryOf = (winner: Winner): Promise<NewEntry> => mergedEntry(winner, archives[0] as SeekingArchive, lane);
      if (rules.recompress) await (await import('./recompress.js')).addRecompressed(writer, copiesOf(chosen, entryOf));
      else await addInGroups(writer, chosen, entryOf);
      for (const archive of archives) await warnIfSigned(archive, isWholeCopy(chosen, archive), lane);
    };
    return { sources, outerParts, write: (writer) => sources.whileUnchanged(() => write(writer)) };
  } catch (error) {
    await sources.close();
    throw error;
  }
}

function answersOf(rename: Rename, entries: ListedEntry[]): NewNames {
  const asked = ({ name, type }: ListedEntry): string => tidyName(name) + (type === 'directory' ? '/' : '');
  const answers = entries.map((entry) => [entry, askRename(rename, asked(entry), entry)] as const);
  return new Map(answers.filter(([entry, answer]) => answer !== asked(entry)));
}

function claimName(winners: Map<string, Winner>, old: ListedEntry, newNames: NewNames | undefined, lane: Lane): void {
  const oldPath = tidyName(old.name);
  const wanted = newNames?.has(old) ? newNames.get(old) : oldPath;
  if (wanted === undefined) return;
  const path = tidyName(wanted);
  if (path === '' && old.type === 'directory') return;
  // A name from the root stays as it is, for the writer to refuse.
  const name = wanted.startsWith('/') ? wanted : path;
  const rival = winners.get(path);
  const isRenamed = newNames?.has(old) && name !== old.name.replace(/\/$/, '');
  const replaces = rival?.old.owner === old.owner ? rival.replaces : (rival?.replaces ?? rival?.old);
  const winner = { old, name: isRenamed ? name : undefined, replaces };
  // Between entries of one name, the reader has had its say.
  const isContest = rival?.old.owner === old.owner && (rival.name ?? winner.name) !== undefined;
  if (isContest && !winsContest(old, rival.old, path, lane)) return;
  if (winner.name !== undefined && old.nameIsGuess) {
    const problem = `states no encoding, so its new name ${quote(name)} may keep wrong characters.`;
    lane.warnings.addForEntry('UNPORTABLE_NAME', old.name, problem, remedy`If so, set ${option('encoding')}.`);
  }
  winners.set(path, winner);
}

/** Renaming has given two entries of one source the same name. Folders simply become one. */
function winsContest(later: ListedEntry, earlier: ListedEntry, path: string, lane: Lane): boolean {
  if (later.type === 'directory' && earlier.type === 'directory') return false;
  const { duplicates } = later.owner.context;
  if (duplicates === 'refuse') {
    const error = entryError(
      'DUPLICATE_NAME',
      later.name,
      `would be named ${quote(path)}, and so would ${quote(earlier.name)}.`,
    );
    throw withRemedy(
      error,
      remedy`To keep one, set ${option('duplicates', 'first')} or ${option('duplicates', 'last')}.`,
    );
  }
  const loser = duplicates === 'first' ? later : earlier;
  lane.warnings.addForEntry('DUPLICATE_NAME', loser.name, `is left out: another entry is named ${quote(path)}.`);
  return loser === earlier;
}

/** What a later source brings must suit the first, which may be an app that reads its entries in place. */
async function mergedEntry({ old, name, replaces }: Winner, first: SeekingArchive, lane: Lane): Promise<NewEntry> {
  const entry = await copiedEntry(old, { name });
  if (old.owner === first || old.type !== 'file') return entry;
  const { align, isBare } = replaces ? await placementOf(replaces) : { align: 1, isBare: false };
  const aligned = withAlignment(entry, Math.max(align, await alignmentForNew(first, entry.name)));
  if (isBare) aligned.details = { ...aligned.details, extras: false };
  if (!replaces || old.methodId === Method.store || !mustStayStored(replaces, align)) return aligned;
  const { asStored, canBeDecoded } = await import('./recompress.js');
  if (canBeDecoded(old)) return asStored({ old, entry: aligned });
  lane.warnings.addForEntry(
    'DOUBTFUL_ARGUMENT',
    old.name,
    'replaces an entry that must be stored, but cannot be decoded.',
  );
  return entry;
}

async function* copiesOf(chosen: Winner[], entryOf: (winner: Winner) => Promise<NewEntry>): AsyncGenerator<Copy> {
  for (const winner of chosen) yield { old: winner.old, entry: await entryOf(winner) };
}

function isWholeCopy(chosen: Winner[], archive: SeekingArchive): boolean {
  return chosen.length === archive.count && chosen.every(({ old, name }) => old.owner === archive && !name);
}

/** With several sources, the user must learn which one is at fault. */
function aboutSource(error: unknown, source: unknown, index: number, rules: MergeRules): unknown {
  if (!(error instanceof ZipError)) return error;
  const named = reworded(error, (facts) => `${labelOf(source, index)}: ${facts}`);
  if (suggestSalvage(error, rules) === error) return named;
  return withRemedy(named, remedy`To copy what is sound, set ${option('salvage', true)}.`);
}

/** A URL is only counted, as it may hold a secret. */
function labelOf(source: unknown, index: number): string {
  return `Source ${isPath(source) && !isHttpUrl(source) ? quote(String(source)) : index + 1}`;
}
