// Writes an archive into a named pipe. A plain open or write would block one of Node's threads until a reader comes or
// reads on, where no abort reaches it and the process cannot exit. So the pipe is polled, like a socket.
import { constants, openSync } from 'node:fs';
import { Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { systemCode, throwIfAborted } from '../../engine/base/errors.js';
import { openSink } from '../../engine/io/sink.js';
import { ignore } from '../../engine/io/waiting.js';
import type { Lane } from '../../engine/pool/lane.js';
import type { ArchiveSink } from '../../engine/write/output.js';

const LONGEST_PAUSE_MS = 50;

export async function openFifoSink(path: string, lane: Lane): Promise<ArchiveSink> {
  const socket = new Socket({ fd: await waitForReader(path, lane.signal), readable: false });
  return openSink(socket, { copy: false, onError: (error) => lane.fail(error) });
}

/** The system has no event for a reader's arrival, only an open that fails without one. */
async function waitForReader(path: string, signal: AbortSignal): Promise<number> {
  for (let pause = 1; ; pause = Math.min(2 * pause, LONGEST_PAUSE_MS)) {
    throwIfAborted(signal);
    try {
      return openSync(path, constants.O_WRONLY | constants.O_NONBLOCK);
    } catch (error) {
      if (systemCode(error) !== 'ENXIO') throw error;
    }
    await sleep(pause, undefined, { signal }).catch(ignore);
  }
}
