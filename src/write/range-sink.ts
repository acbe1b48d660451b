import type { WritableChannel } from '../io/channel.js';
import { writeAll } from '../io/sink.js';
import type { ArchiveSink } from './output.js';

/** Passes on only the bytes from `start` up to `end`, and calls `onEnd` once the last of them is through. */
export function rangeSink(
  target: WritableChannel,
  { start, end }: { start: number; end: number },
  onEnd: () => void,
): ArchiveSink {
  let position = 0;
  return {
    async write(bytes) {
      const { length } = bytes;
      const wanted = bytes.subarray(Math.max(start - position, 0), Math.max(end - position, 0));
      position += length;
      if (wanted.length > 0) await writeAll(target, wanted);
      if (position >= end) onEnd();
      return length;
    },
    skip(count) {
      position += count;
    },
  };
}
