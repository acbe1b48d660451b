// What each call of an updater does. The class and the commands both come here.

import { quote, ZipError } from '../engine/base/errors.js';
import { loadPublicKeys } from '../signing/keys.js';
import { verifyManifest } from '../signing/signed-manifest.js';
import type { Call, Server } from './call.js';
import { changeRecord, tidy } from './change-record.js';
import { damageOf, differencesOf } from './differences.js';
import { order } from './offers.js';
import type {
  ApplyResult,
  CurrentVersion,
  FileDifference,
  RollbackResult,
  StageResult,
  UpdateCheck,
  UpdateResult,
  VerifyResult,
} from './options.js';
import { type FolderRecord, filesOf, type KeptVersion, manifestOf, readRecord } from './record.js';
import { requireKey, Staging } from './staging.js';

export async function check(server: Server, call: Call): Promise<UpdateCheck> {
  return (await Staging.prepare(server, call)).check();
}

export async function stage(server: Server, call: Call): Promise<StageResult> {
  const staging = await Staging.prepare(server, call);
  const record = await staging.stage();
  return {
    staged: record.staged !== undefined,
    packageVersion: ((record.staged ?? record.current) as KeptVersion).version,
    installedVersion: record.current?.version,
    ...staging.transfer(),
  };
}

export async function apply(call: Call): Promise<ApplyResult> {
  const before = await readRecord(call.root);
  return applied(call, before, before.staged ? await switchToStaged(call) : await tidy(call, before));
}

export async function update(server: Server, call: Call): Promise<UpdateResult> {
  const staging = await Staging.prepare(server, call);
  const before = await readRecord(call.root);
  const record = await staging.stage();
  const after = record.staged ? await switchToStaged(call, staging.checkedFolder) : record;
  return { ...applied(call, before, after), ...staging.transfer() };
}

export async function current(call: Call): Promise<CurrentVersion | undefined> {
  const record = await readRecord(call.root);
  return record.current && describe(call, record);
}

export async function rollback(call: Call): Promise<RollbackResult> {
  const previousOf = (record: FolderRecord): KeptVersion => {
    const { packageVersion } = describe(call, record);
    if (record.previous) return record.previous;
    throw new ZipError('INVALID_STATE', `${quote(call.root)} holds no version before ${packageVersion} to return to.`);
  };
  // A call that can only fail takes no lock, and so writes nothing.
  previousOf(await tidy(call, await readRecord(call.root)));
  const after = await changeRecord(call, async (record) => {
    const previous = previousOf(record);
    const [damage] = await damageOf(call, previous);
    if (damage) throw damaged('previous', previous, damage, 'The current version stays.');
    call.report('switch');
    const left = record.current as KeptVersion;
    const staged = record.staged && order(record.staged.version, left.version) > 0 ? record.staged : undefined;
    return { ...record, current: previous, previous: undefined, staged, retired: left, skipped: left.version };
  });
  return { ...describe(call, after), skippedVersion: after.skipped as string };
}

export async function verify(call: Call): Promise<VerifyResult> {
  const keys = await loadPublicKeys(requireKey(call));
  const record = await readRecord(call.root);
  const version = describe(call, record);
  const kept = record.current as KeptVersion;
  const content = await manifestOf(call.root, kept);
  if (content) await verifyManifest(content, keys, call.lane);
  const differences = await differencesOf(call, kept);
  return { intact: differences.length === 0, ...version, differences };
}

/** The staged files are checked again, unless they are in `checkedFolder`. Damaged ones are discarded. */
async function switchToStaged(call: Call, checkedFolder?: string): Promise<FolderRecord> {
  let failure: ZipError | undefined;
  const after = await changeRecord(call, async (record) => {
    const { staged, current: old } = record;
    if (!staged) return record;
    const [damage] = staged.folder === checkedFolder ? [] : await damageOf(call, staged);
    if (damage) {
      failure = damaged('staged', staged, damage, 'It has been discarded. Update again.');
      return { ...record, staged: undefined };
    }
    call.report('switch');
    const switched = { ...record, current: staged, staged: undefined };
    // A repair must not cost the version to return to.
    if (order(staged.version, old?.version) === 0) return { ...switched, retired: old };
    return { ...switched, previous: old, retired: undefined, skipped: undefined };
  });
  if (failure) throw failure;
  return after;
}

function damaged(role: string, { version }: KeptVersion, { name, problem }: FileDifference, outcome: string): ZipError {
  const facts = `The ${role} version ${version} is damaged: ${quote(name)} is ${problem}.`;
  return new ZipError('MANIFEST_MISMATCH', `${facts} ${outcome}`, { entry: name });
}

function applied(call: Call, before: FolderRecord, after: FolderRecord): ApplyResult {
  return { updated: after.current?.folder !== before.current?.folder, ...describe(call, after) };
}

export function noVersion(root: string): ZipError {
  return new ZipError('INVALID_STATE', `${quote(root)} holds no installed version. Update it first.`);
}

function describe({ root }: Call, record: FolderRecord): CurrentVersion {
  if (!record.current) throw noVersion(root);
  return {
    packageName: record.name,
    packageVersion: record.current.version,
    path: filesOf(root, record.current),
    previousVersion: record.previous?.version,
    stagedVersion: record.staged?.version,
  };
}
