// Finds out which entries of an old archive were aligned on purpose, so that an edit leaves them so. An extra field may
// say it. But zipalign pads with loose zeros, and only where it has to, so the archive as a whole must tell the rest.

import { Method } from '../engine/format/constants.js';
import { uint16At } from '../engine/format/cursor.js';
import { EXTRA_HEADER_BYTES, ExtraId, parseExtraFields } from '../engine/format/extra-fields.js';
import { type Header, LOCAL_HEADER_BYTES } from '../engine/format/headers.js';
import { MAX_ALIGNMENT } from '../engine/format/layout.js';
import type { ListedEntry } from '../engine/read/entry.js';
import type { SeekingArchive } from '../engine/read/seeking-archive.js';

/** What Android asks of every stored entry. */
const LEAST_ALIGNMENT = 4;
/** PyTorch's. More than this is for single entries that are mapped into memory. */
const MOST_COMMON_ALIGNMENT = 64;
const SMALLEST_PAGE = 4096;
const LARGEST_ANDROID_PAGE = 16384;
/** PyTorch pads with a field of this id, "FB", which states no alignment. */
const PYTORCH_PADDING = 0x4246;
/** So many stored entries are not all aligned by chance. */
const SAMPLED_ENTRIES = 16;

const commonAlignments = new WeakMap<SeekingArchive, Promise<number>>();

export function dataStartOf({ offset }: ListedEntry, local: Header): number {
  return offset + LOCAL_HEADER_BYTES + local.name.length + local.extra.length;
}

/** The alignment that an entry had, or 1. */
export async function alignmentOf(entry: ListedEntry, local: Header): Promise<number> {
  const stated = statedAlignment(local);
  if (stated || !isStoredFile(entry)) return stated ?? 1;
  const found = foundAlignment(entry, local);
  const padding = paddingOf(local);
  if (found < LEAST_ALIGNMENT || found <= padding) return 1;
  if (padding >= LEAST_ALIGNMENT) return found;
  const common = await commonAlignmentOf(entry.owner as SeekingArchive);
  if (padding === 0 && common === 1) return 1;
  // Android maps a library straight from the archive.
  if (found >= SMALLEST_PAGE && entry.name.endsWith('.so')) return found;
  return Math.min(Math.max(common, LEAST_ALIGNMENT), found);
}

/** The alignment of all stored entries, which any that is added needs too, or 1. */
export function commonAlignmentOf(archive: SeekingArchive): Promise<number> {
  const common = commonAlignments.get(archive) ?? sampleAlignment(archive);
  commonAlignments.set(archive, common);
  return common;
}

/** What a stored entry of this name needs that is added to the archive. */
export async function alignmentForNew(archive: SeekingArchive, name: string): Promise<number> {
  const common = await commonAlignmentOf(archive);
  const isLibrary = common > 1 && name.endsWith('.so') && archive.table.find('AndroidManifest.xml') >= 0;
  return isLibrary ? LARGEST_ANDROID_PAGE : common;
}

async function sampleAlignment(archive: SeekingArchive): Promise<number> {
  let common = MOST_COMMON_ALIGNMENT;
  let isMeant = false;
  let sampled = 0;
  for (const entry of archive.listed()) {
    if (!isStoredFile(entry)) continue;
    if (sampled++ === SAMPLED_ENTRIES) break;
    // An entry that cannot be read may be one that the edit leaves out.
    const local = await archive.localHeader(entry).catch(() => undefined);
    if (!local) continue;
    common = Math.min(common, statedAlignment(local) ?? foundAlignment(entry, local));
    if (common < LEAST_ALIGNMENT) return 1;
    isMeant ||= statedAlignment(local) !== undefined || paddingOf(local) > 0;
  }
  if (archive.table.find('AndroidManifest.xml') >= 0) return LEAST_ALIGNMENT;
  return isMeant ? common : 1;
}

function isStoredFile({ type, header }: ListedEntry): boolean {
  return type === 'file' && header.method === Method.store;
}

function statedAlignment(local: Header): number | undefined {
  const field = local.findExtra(ExtraId.alignment) ?? local.findExtra(ExtraId.androidAlignment);
  // The top bit is a flag.
  const stated = field ? uint16At(field, 0) & 0x7fff : 0;
  return stated > 0 && stated <= MAX_ALIGNMENT && (stated & (stated - 1)) === 0 ? stated : undefined;
}

/** The largest power of two at a multiple of which the data starts. */
function foundAlignment(entry: ListedEntry, local: Header): number {
  const rest = (dataStartOf(entry, local) % MAX_ALIGNMENT) + MAX_ALIGNMENT;
  return rest & -rest;
}

/** Loose zeros parse as empty fields with the id 0, and leave up to three bytes over. */
function paddingOf({ extra }: Header): number {
  let padding = extra.length;
  for (const { id, data } of parseExtraFields(extra)) {
    if (id !== 0) padding -= EXTRA_HEADER_BYTES + (id === PYTORCH_PADDING ? 0 : data.length);
  }
  return padding;
}
