// The parts of a split archive as one channel.
import { stat } from 'node:fs/promises';
import { quote, readError, systemCode, ZipError } from '../format/errors.js';
import type { RandomAccessChannel } from '../io/channel.js';
import { FileChannel } from './file-channel.js';
import { partPath } from './part-names.js';

/** `path` is the last of `count` parts. A part is open only during a read, since there can be thousands. */
export async function joinParts(
  path: string,
  count: number,
): Promise<{ channel: RandomAccessChannel; starts: number[] }> {
  const pathOf = (index: number): string => (index === count - 1 ? path : partPath(path, index));
  const starts: number[] = [];
  let size = 0;
  for (let index = 0; index < count; index++) {
    starts.push(size);
    size += await sizeOfPart(pathOf(index), index, count);
  }
  const readAt = async (target: Uint8Array, position: number): Promise<number> => {
    const index = starts.findLastIndex((start) => start <= position);
    const part = await FileChannel.open(pathOf(index));
    return part.readAt(target, position - (starts[index] as number)).finally(() => part.abort());
  };
  return { channel: { size: async () => size, readAt }, starts };
}

async function sizeOfPart(path: string, index: number, count: number): Promise<number> {
  try {
    return (await stat(path)).size;
  } catch (cause) {
    if (systemCode(cause) !== 'ENOENT') throw readError(cause, quote(path));
    const message = `Part ${index + 1} of ${count} of the split archive is missing: ${quote(path)}. Keep all parts in one folder.`;
    throw new ZipError('MISSING_PART', message, { cause });
  }
}
