// The ways to write to an open file: blocking for the command, and in the background for a library call.
import { write, writeSync } from 'node:fs';

export type WriteAt = (fd: number, bytes: Uint8Array, position: number) => Promise<number>;

/** For a command. Waiting for Node's file threads would cost a turn of the event loop, and so a whole job, each time. */
export const writeBlocking: WriteAt = async (fd, bytes, position) => writeSync(fd, bytes, 0, bytes.length, position);

export const writeInBackground: WriteAt = (fd, bytes, position) =>
  new Promise((resolve, reject) => {
    write(fd, bytes, 0, bytes.length, position, (error, count) => (error ? reject(error) : resolve(count)));
  });
