// Loaded into the command with --import: it sends its own process a signal just before one of its calls to node:fs.
// SIGNAL_AT is the signal, the names of the calls that count, and how many of them to let pass.
import { watchingFs } from '../support/fs-calls.js';

const [signal, names, count] = process.env.SIGNAL_AT.split(' ');
let left = Number(count);
watchingFs(
  (name) => {
    if (names.split(',').includes(name) && left-- === 0) process.kill(process.pid, signal);
  },
  () => new Promise(() => {}),
);
