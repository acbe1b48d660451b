// An archive in a file that the caller has opened, and will close.
import type { FileHandle } from 'node:fs/promises';
import { Turns } from '../../engine/io/waiting.js';
import type { ArchiveSink } from '../../engine/write/output.js';

/** The archive follows whatever the file holds already, so nothing is overwritten and the end record comes last. */
export async function handleSink(handle: FileHandle): Promise<ArchiveSink> {
  const stats = await handle.stat();
  const turns = new Turns();
  const writeAt = (bytes: Uint8Array, position: number | null): Promise<number> =>
    turns.take(async () => (await handle.write(bytes, 0, bytes.length, position)).bytesWritten);
  if (!stats.isFile()) return { write: (bytes) => writeAt(bytes, null) };

  const start = stats.size;
  let end = start;
  const sink: ArchiveSink = {
    startOffset: start,
    async write(bytes) {
      const count = await writeAt(bytes, end);
      end += count;
      return count;
    },
    // In turn, because a write that is still under way would lengthen the file again.
    abort: () => turns.take(() => handle.truncate(start)),
  };
  // In append mode the system ignores positions. Node does not tell the mode, but two writes to one place do.
  try {
    for (let probe = 0; probe < 2; probe++) await writeAt(new Uint8Array(1), start);
    const appends = (await handle.stat()).size > start + 1;
    return appends ? sink : { ...sink, writeAt: (bytes, position) => writeAt(bytes, start + position) };
  } finally {
    await handle.truncate(start);
  }
}
