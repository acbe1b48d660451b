// The parts of a split archive as one channel.
import type { Stats } from 'node:fs';
import { readdir, stat } from 'node:fs/promises';
import { basename, dirname } from 'node:path';
import { quote, readError, reworded, systemCode, ZipError } from '../../engine/base/errors.js';
import { MAX_UINT16 } from '../../engine/format/constants.js';
import type { RandomAccessChannel } from '../../engine/io/channel.js';
import { ignore } from '../../engine/io/waiting.js';
import { FileChannel } from './file-channel.js';
import { partPath } from './part-names.js';
import { sourceFile } from './source-file.js';
import { swapFolderOf } from './temporary-name.js';

const KEEP_TOGETHER = 'Keep all parts in one folder.';

interface Joined {
  channel: RandomAccessChannel;
  starts: number[];
}

type OnMissing = (error: ZipError) => void;

/** `path` is the last of `count` parts. With `onMissing`, a part that is not there counts as empty, and starts nowhere. */
export async function joinParts(path: string, count: number, onMissing?: OnMissing): Promise<Joined> {
  // A `.zipx` may also have its parts named as for any other extension: `a.zipx.z01`.
  const appended = `${path}.zip`;
  const found = (last: string): Promise<unknown> => stat(partPath(last, 0)).catch(ignore);
  const base = /\.zipx$/i.test(path) && !(await found(path)) && (await found(appended)) ? appended : path;
  return join(
    (index) => (index === count - 1 ? path : partPath(base, index)),
    count,
    count <= MAX_UINT16 ? onMissing : undefined,
  ).catch(async (error) => {
    if (error.code !== 'MISSING_PART' || !(await stat(swapFolderOf(path)).catch(ignore))) throw error;
    const cause = 'A run that was replacing it was interrupted. The next zip to this path restores it.';
    throw reworded(error, (facts) => facts.replace(KEEP_TOGETHER, cause));
  });
}

/** For salvage, where nothing says how many parts there were: all that lie beside `path` and are numbered like it. */
export async function joinRemainingParts(path: string, onMissing: OnMissing): Promise<RandomAccessChannel> {
  const stem = path.replace(/\d+$/, '');
  const digits = stem.endsWith('.') ? 3 : 2;
  const pathOf = (index: number): string => stem + String(index + 1).padStart(digits, '0');
  const prefix = basename(`${stem}0`).slice(0, -1);
  const names = await readdir(dirname(path)).catch(() => [basename(path)]);
  const numbers = names.filter((name) => name.startsWith(prefix)).map((name) => Number(name.slice(prefix.length)));
  const count = numbers.reduce((most, number) => (number <= MAX_UINT16 ? Math.max(most, number) : most), 1);
  return (await join(pathOf, count, onMissing)).channel;
}

/**
 * 7-Zip cuts a finished archive into `name.zip.001`, `name.zip.002` and so on, and records their number nowhere.
 * `path` is any of them.
 */
export async function joinNumberedParts(path: string): Promise<{ channel: RandomAccessChannel; missingEnd: ZipError }> {
  const pathOf = (index: number): string => path.replace(/\d+$/, String(index + 1).padStart(3, '0'));
  let count = 0;
  while (await stat(pathOf(count)).catch(ignore)) count++;
  const missingEnd = new ZipError(
    'MISSING_PART',
    `Part ${count + 1} of the split archive is missing: ${quote(pathOf(count))}. ${KEEP_TOGETHER}`,
  );
  if (count === 0) throw missingEnd;
  return { channel: (await join(pathOf, count)).channel, missingEnd };
}

/** A part is open only during a read, since there can be thousands. So each read must find the same part again. */
async function join(pathOf: (index: number) => string, count: number, onMissing?: OnMissing): Promise<Joined> {
  const starts: number[] = [];
  const seen: Stats[] = [];
  let size = 0;
  for (let index = 0; index < count; index++) {
    const stats = await statOfPart(pathOf(index), index, count).catch((error: ZipError) => {
      if (!onMissing || error.code !== 'MISSING_PART') throw error;
      onMissing(error);
    });
    starts.push(stats ? size : Number.NaN);
    if (!stats) continue;
    seen[index] = stats;
    size += stats.size;
  }
  const readAt = async (target: Uint8Array, position: number): Promise<number> => {
    const index = starts.findLastIndex((start) => start <= position);
    const part = await FileChannel.open(pathOf(index));
    try {
      const count = await part.readAt(target, position - (starts[index] as number));
      sourceFile(part.fd, pathOf(index), seen[index] as Stats).checkUnchanged();
      return count;
    } finally {
      await part.abort();
    }
  };
  return { channel: { size: async () => size, readAt }, starts };
}

async function statOfPart(path: string, index: number, count: number): Promise<Stats> {
  try {
    return await stat(path);
  } catch (cause) {
    if (systemCode(cause) !== 'ENOENT') throw readError(cause, quote(path));
    const message = `Part ${index + 1} of ${count} of the split archive is missing: ${quote(path)}. ${KEEP_TOGETHER}`;
    throw new ZipError('MISSING_PART', message, { cause });
  }
}
