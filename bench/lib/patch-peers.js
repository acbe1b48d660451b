// What bsdiff, zstd and zsync move for a pair of releases.
import { readFile, stat, writeFile } from 'node:fs/promises';
import { availableParallelism } from 'node:os';
import { basename, join } from 'node:path';
import { checkFile } from './checks.js';
import { withNginx } from './nginx.js';
import { cachedFolder, withScratch } from './places.js';
import { run, shellCommand, timeProcess, zipflumeCommand } from './processes.js';
import { describeFolder } from './workloads.js';

/** Each makes the patch $3 from the old file $1 and the new file $2. A file with no old one is only compressed. */
const PATCH_SCRIPTS = {
  bsdiff: 'if [ -s "$1" ]; then bsdiff "$1" "$2" "$3"; else bzip2 -9 < "$2" > "$3"; fi',
  zstd: 'if [ -s "$1" ]; then zstd -q -19 --patch-from="$1" "$2" -o "$3"; else zstd -q -19 "$2" -o "$3"; fi',
};

/** The files of `new` whose content `old` has under no name, largest first, which keeps every core busy. */
async function changedFiles(folder) {
  const contentOf = ({ path }) => readFile(path, 'latin1');
  const known = new Set(await Promise.all((await describeFolder(join(folder, 'old'))).files.map(contentOf)));
  const changed = [];
  for (const file of (await describeFolder(join(folder, 'new'))).files)
    if (file.size > 0 && !known.has(await contentOf(file))) changed.push(file);
  return changed.sort((first, second) => second.size - first.size);
}

/** Times a patch for each changed file, with one process on each core, and adds up their sizes. */
export function timePatchesBy(tool, folder) {
  return withScratch(async (scratch) => {
    const jobs = (await changedFiles(folder)).map(({ name, path }, index) => [
      join(folder, 'old', name),
      path,
      join(scratch, `${index}.patch`),
    ]);
    await writeFile(join(scratch, 'jobs'), jobs.flat().join('\0'));
    const args = [join(scratch, 'jobs'), availableParallelism(), PATCH_SCRIPTS[tool]];
    const figures = await timeProcess(shellCommand('xargs -0 -n 3 -a "$1" -P "$2" sh -c "$3" sh', args));
    const sizes = await Promise.all(jobs.map(async ([, , patch]) => (await stat(patch)).size));
    return { ...figures, bytes: sizes.reduce((sum, size) => sum + size, 0) };
  });
}

/** zsync updates one file, so it gets an archive: a compressed one or a stored one, whichever moves less. */
async function bytesByZsync(folder) {
  const bytesAt = (level) =>
    withScratch(async (cwd) => {
      for (const side of ['old', 'new'])
        await run(zipflumeCommand('zip', join(cwd, `${side}.zip`), '.', level, '-q'), { cwd: join(folder, side) });
      await run(['zsyncmake', '-u', 'new.zip', 'new.zip'], { cwd });
      return withNginx(cwd, async ({ origin, takeBytesSent }) => {
        // With nothing but PATH, so that no proxy is used.
        const env = { PATH: process.env.PATH };
        await run(['zsync', '-q', '-i', 'old.zip', '-o', 'made.zip', `${origin}/new.zip.zsync`], { cwd, env });
        await checkFile(join(cwd, 'made.zip'), join(cwd, 'new.zip'));
        return takeBytesSent();
      });
    });
  return Math.min(await bytesAt('-0'), await bytesAt('-6'));
}

/** Measured once and kept, since it takes minutes and is always the same. */
export async function bytesMovedBy(tool, folder) {
  const kept = await cachedFolder(`releases/by-${tool}/${basename(folder)}`, async (draft) => {
    const bytes = tool === 'zsync' ? await bytesByZsync(folder) : (await timePatchesBy(tool, folder)).bytes;
    await writeFile(join(draft, 'bytes'), String(bytes));
  });
  return Number(await readFile(join(kept, 'bytes'), 'utf8'));
}
