// Lists a folder and acts on its items several at a time, for flushing and removing whole trees.
import { readdir } from 'node:fs/promises';
import { sep } from 'node:path';

/** Paths are bytes, because a name that is not UTF-8 does not survive as a string. */
export interface FolderItems {
  folders: Buffer[];
  files: Buffer[];
  /** Links, devices, pipes and sockets. */
  others: Buffer[];
}

/** The paths in a folder, by kind. A link to a folder is not a folder. */
export async function folderItems(folder: Buffer): Promise<FolderItems> {
  const items: FolderItems = { folders: [], files: [], others: [] };
  const separator = Buffer.from(sep);
  // Bun gives no types with names as bytes. Latin-1 keeps every byte too.
  const encoding = ('Bun' in globalThis ? 'latin1' : 'buffer') as 'buffer';
  for (const item of await readdir(folder, { withFileTypes: true, encoding })) {
    const kind = item.isDirectory() ? items.folders : item.isFile() ? items.files : items.others;
    kind.push(Buffer.concat([folder, separator, Buffer.from(item.name as unknown as string, 'latin1')]));
  }
  return items;
}

/** Enough to keep Node's four file threads busy, and few enough for a low limit on open files. */
const CALLS_AT_ONCE = 16;

/** Acts on every path, several at a time. After a failure it starts no more, and rejects once all have stopped. */
export async function forEachPath(paths: readonly Buffer[], action: (path: Buffer) => Promise<void>): Promise<void> {
  const waiting = paths.values();
  const failures: unknown[] = [];
  const work = async (): Promise<void> => {
    for (const path of waiting) {
      await action(path).catch((error) => failures.push(error));
      if (failures.length > 0) return;
    }
  };
  await Promise.all(Array.from({ length: Math.min(CALLS_AT_ONCE, paths.length) }, work));
  if (failures.length > 0) throw failures[0];
}
