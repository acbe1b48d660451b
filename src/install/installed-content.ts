// Finds, in the installed version, the content that a new one needs. delta-plan.ts fetches only the rest.

import { createHash } from 'node:crypto';
import { NO_BYTES } from '../engine/base/bytes.js';
import type { Lane } from '../engine/pool/lane.js';
import type { NewEntry } from '../engine/write/new-entry.js';
import { readPlainFile } from '../platform/node/plain-file.js';
import { walk } from '../platform/node/walk.js';
import type { WalkRules } from '../platform/types.js';
import { LargeMap } from '../signing/large-lists.js';

/** Reads the content again, for the entry of this name. It may have changed since it was hashed. */
export type InstalledContent = (name: string) => AsyncGenerator<Uint8Array>;

/**
 * The files and link targets below `root` that have one of these sizes, by their SHA-256. No link is followed.
 * Whatever cannot be read is left out, and so is fetched.
 */
export async function findInstalledContent(
  root: string,
  sizes: ReadonlySet<number>,
  lane: Lane,
): Promise<LargeMap<InstalledContent>> {
  const found = new LargeMap<InstalledContent>();
  found.add(createHash('sha256').digest('hex'), inMemory(NO_BYTES));
  const never = (): boolean => false;
  const rules: WalkRules = {
    ...{ lane, followLinks: false, skipUnreadable: true },
    ...{ isExcluded: never, isOutput: never, isTemporary: never, onSkip: never },
  };
  const rethrowIfStopped = (): Promise<void> | undefined => lane.yieldIfDue();
  const search = async (): Promise<void> => {
    for await (const group of walk({ path: root, name: '', details: {}, recursive: true }, rules)) {
      for (const item of group) {
        const content = contentOf(item, sizes);
        const sha256 = content && (await digestOf(content(item.name), lane).catch(rethrowIfStopped));
        if (content && sha256) found.add(sha256, content);
      }
    }
  };
  await search().catch(rethrowIfStopped);
  return found;
}

function contentOf({ type, content }: NewEntry, sizes: ReadonlySet<number>): InstalledContent | undefined {
  if (type === 'symlink' && content.kind === 'bytes') return inMemory(content.bytes);
  if (content.kind !== 'file' || content.size === 0 || !sizes.has(content.size)) return undefined;
  return (name) => readPlainFile({ name, path: content.path, size: content.size });
}

function inMemory(bytes: Uint8Array): InstalledContent {
  return async function* () {
    yield bytes;
  };
}

async function digestOf(pieces: AsyncIterable<Uint8Array>, lane: Lane): Promise<string> {
  const hash = createHash('sha256');
  for await (const piece of pieces) {
    hash.update(piece);
    await lane.yieldIfDue();
  }
  return hash.digest('hex');
}
