// Finds, in the installed version, the content that a new one can reuse or be patched from.

import { createHash } from 'node:crypto';
import { NO_BYTES } from '../engine/base/bytes.js';
import type { Lane } from '../engine/pool/lane.js';
import type { NewEntry } from '../engine/write/new-entry.js';
import { shortDigest } from '../patch/format.js';
import { readPlainFile } from '../platform/node/plain-file.js';
import { walk } from '../platform/node/walk.js';
import type { WalkRules } from '../platform/types.js';
import { sha256Of } from '../signing/digest.js';
import { LargeMap } from '../signing/large-lists.js';

/** A file, which may have changed since it was hashed, or the target of a link. */
export type LocalContent = { path: string; size: number } | Uint8Array;

export class InstalledContent {
  /** By the start of the digest, which is all that a patch has of it. */
  readonly #found = new LargeMap<{ sha256: string; content: LocalContent }>();

  constructor() {
    this.#add(sha256Of(NO_BYTES), NO_BYTES);
  }

  /** Hashes the files and links below `root`. No link is followed. Whatever cannot be read is left out, and so is fetched. */
  async search(root: string, isOfUse: (size: number) => boolean, lane: Lane): Promise<void> {
    const never = (): boolean => false;
    const rules: WalkRules = {
      lane,
      followLinks: false,
      skipUnreadable: true,
      isExcluded: never,
      isOutput: never,
      onSkip: never,
    };
    const rethrowIfStopped = (): Promise<void> | undefined => lane.yieldIfDue();
    const search = async (): Promise<void> => {
      for await (const group of walk({ path: root, name: '', details: {}, recursive: true }, rules)) {
        for (const item of group) {
          const content = contentOf(item, isOfUse);
          const sha256 = content && (await digestOf(content, lane).catch(rethrowIfStopped));
          if (content && sha256) this.#add(sha256, content);
        }
      }
    };
    await search().catch(rethrowIfStopped);
  }

  withDigest(sha256: string): LocalContent | undefined {
    const found = this.#found.get(shortDigest(sha256));
    return found?.sha256 === sha256 ? found.content : undefined;
  }

  withShortDigest(start: string): LocalContent | undefined {
    return this.#found.get(start)?.content;
  }

  #add(sha256: string, content: LocalContent): void {
    this.#found.add(shortDigest(sha256), { sha256, content });
  }
}

function contentOf({ type, content }: NewEntry, isOfUse: (size: number) => boolean): LocalContent | undefined {
  if (type === 'symlink' && content.kind === 'bytes') return content.bytes;
  if (content.kind !== 'file' || content.size === 0 || !isOfUse(content.size)) return undefined;
  return { path: content.path, size: content.size };
}

export async function digestOf(content: LocalContent, lane: Lane): Promise<string> {
  const hash = createHash('sha256');
  for await (const piece of 'path' in content ? readPlainFile({ name: content.path, ...content }) : [content]) {
    hash.update(piece);
    await lane.yieldIfDue();
  }
  return hash.digest('hex');
}
