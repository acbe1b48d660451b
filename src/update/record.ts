// The layout of an updater's folder and the record that says which version is which, as docs/updating.md specifies them.
// Every later release must read format 1.

import { randomBytes } from 'node:crypto';
import { readdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { quote, readError, systemCode, ZipError } from '../engine/base/errors.js';
import { tryOr } from '../platform/node/failures.js';
import { retryWhileBusy } from '../platform/node/retry-busy.js';
import { sha256Of } from '../signing/digest.js';
import { parseVersion } from '../signing/version.js';

export const RECORD = 'updater.json';
export const LINK = 'current';
export const VERSIONS = 'versions';
export const WORK = '.work';
/** In the folder of a version. */
export const FILES = 'files';
export const MANIFEST = 'manifest';

export const VERSION_FOLDER = /^[\da-z][\da-z.+-]{0,39}-[\da-f]{8}$/i;
/** What systems put into any folder. */
const SYSTEM_FILES = ['.DS_Store', 'desktop.ini', 'lost+found'];
/** A first update leaves these before it has written a record. */
const BEFORE_A_RECORD = [VERSIONS, WORK, ...SYSTEM_FILES];
const ROLES = ['current', 'previous', 'staged', 'retired'] as const;

export interface KeptVersion {
  version: string;
  /** Its name in `versions`. */
  folder: string;
  /** The SHA-256 of its manifest file. */
  manifest: string;
  /** Set if its links were left out. */
  withoutLinks?: true;
}

export interface FolderRecord {
  format: 1;
  name?: string;
  current?: KeptVersion;
  previous?: KeptVersion;
  staged?: KeptVersion;
  /** What a rollback or a repair left. It stays until the next switch, because an app may still run from it. */
  retired?: KeptVersion;
  /** The version that a rollback left. */
  skipped?: string;
}

/** No name is used twice, so a path never comes to mean other files. */
export function newFolderName(version: string): string {
  return `${version.slice(0, 40)}-${randomBytes(4).toString('hex')}`;
}

export function filesOf(root: string, { folder }: KeptVersion): string {
  return join(root, VERSIONS, folder, FILES);
}

export function keptVersions(record: FolderRecord): KeptVersion[] {
  return ROLES.flatMap((role) => record[role] ?? []);
}

/** Undefined if it is missing or damaged. */
export async function manifestOf(root: string, kept: KeptVersion | undefined): Promise<Uint8Array | undefined> {
  const content = kept && (await readFile(join(root, VERSIONS, kept.folder, MANIFEST)).catch(() => undefined));
  return content && sha256Of(content) === kept?.manifest ? content : undefined;
}

/** A folder that is missing or empty has a record without versions. One that holds anything else is refused. */
export async function readRecord(root: string): Promise<FolderRecord> {
  const path = join(root, RECORD);
  let names: string[];
  try {
    names = await readdir(root);
    // The link is made after the record, and a listing can miss a name that appears while it is taken.
    if (names.includes(RECORD) || (names.includes(LINK) && (await readdir(root)).includes(RECORD)))
      return parseRecord(await retryWhileBusy(() => readFile(path, 'utf8')), path);
  } catch (error) {
    if (systemCode(error) === 'ENOENT') return { format: 1 };
    if (systemCode(error) !== 'ENOTDIR') throw readError(error, quote(root));
    throw new ZipError('DESTINATION_EXISTS', `${quote(root)} is a file. Name a folder.`);
  }
  const foreign =
    names.find((name) => !BEFORE_A_RECORD.includes(name)) ??
    (names.includes(VERSIONS) ? await foreignVersion(root) : undefined);
  if (foreign === undefined) return { format: 1 };
  const facts = `${quote(root)} is not an updater's folder: it holds ${quote(foreign)}, and no ${RECORD}.`;
  const advice = `Name the folder that holds ${quote(LINK)} and ${RECORD}, or a new or empty one for a first update.`;
  throw new ZipError('DESTINATION_EXISTS', `${facts} ${advice}`);
}

/** Many programs have a folder called "versions", and a date at the end of a name passes for eight hex digits. */
async function foreignVersion(root: string): Promise<string | undefined> {
  const namesIn = (path: string): Promise<string[] | undefined> => readdir(join(root, path)).catch(() => undefined);
  const names = await namesIn(VERSIONS);
  if (!names) return VERSIONS;
  for (const name of names.filter((found) => !SYSTEM_FILES.includes(found))) {
    const path = `${VERSIONS}/${name}`;
    const inside = VERSION_FOLDER.test(name) ? await namesIn(path) : undefined;
    // Another updater may have removed it since.
    if (!(inside?.includes(FILES) && inside.includes(MANIFEST)) && (await namesIn(VERSIONS))?.includes(name))
      return path;
  }
  return undefined;
}

function parseRecord(text: string, path: string): FolderRecord {
  // Text that is no JSON is reported below.
  const record: FolderRecord | null = tryOr(() => JSON.parse(text), null);
  if (Number(record?.format) > 1) {
    throw new ZipError('INVALID_STATE', `The record ${quote(path)} has a later format, which needs a later zipflume.`);
  }
  if (record && isSound(record)) return record;
  throw new ZipError('INVALID_STATE', `The record ${quote(path)} is damaged. Remove its folder, and update again.`);
}

function isSound(record: FolderRecord): boolean {
  const isVersion = (value: unknown): boolean => typeof value === 'string' && parseVersion(value) !== undefined;
  const isKept = (kept: KeptVersion | undefined): boolean =>
    kept === undefined ||
    (isVersion(kept?.version) && typeof kept.folder === 'string' && VERSION_FOLDER.test(kept.folder));
  return (
    record.format === 1 &&
    ['string', 'undefined'].includes(typeof record.name) &&
    (record.skipped === undefined || isVersion(record.skipped)) &&
    ROLES.every((role) => isKept(record[role]))
  );
}
