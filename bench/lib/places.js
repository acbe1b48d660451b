// Where the benchmark finds the project and keeps its data.
import { existsSync } from 'node:fs';
import { mkdir, mkdtemp, rename, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';

export const projectPath = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url));

/** Holds the workloads, the results and everything else that is too large or too local to commit. */
export const benchFolder = resolve(process.env.ZIPFLUME_BENCH_DIR || join(tmpdir(), 'zipflume-bench'));

/** Extraction is measured in memory, so that the disk's mood stays out of the figures. */
export const ramDisk = existsSync('/dev/shm') ? '/dev/shm' : undefined;

export const remove = (path) => rm(path, { recursive: true, force: true });

const scratchInUse = new Set();

/** The scratch folders that an interrupted run has to remove. */
export const scratchFolders = () => [...scratchInUse];

/** Lends an empty folder to `use`, and removes it afterwards. */
export async function withScratch(use, parent = benchFolder) {
  await mkdir(parent, { recursive: true });
  const folder = await mkdtemp(join(parent, 'zipflume-scratch-'));
  scratchInUse.add(folder);
  try {
    return await use(folder);
  } finally {
    await remove(folder);
    scratchInUse.delete(folder);
  }
}

/** Returns a folder that `fill(folder, scratch)` fills on first use. It appears whole or not at all. */
export async function cachedFolder(name, fill) {
  const folder = join(benchFolder, name);
  if (existsSync(folder)) return folder;
  console.error(`Preparing ${name}`);
  await withScratch(async (scratch) => {
    const draft = join(scratch, 'draft');
    await mkdir(draft);
    await fill(draft, scratch);
    await mkdir(dirname(folder), { recursive: true });
    await rename(draft, folder).catch((error) => {
      const anotherRunFinishedFirst = existsSync(folder);
      if (!anotherRunFinishedFirst) throw error;
    });
  });
  return folder;
}
