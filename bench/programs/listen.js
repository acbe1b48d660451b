// Puts a benchmark's server on a loopback port, and makes that port known.
import { createServer } from 'node:http';

/** Serves on a free loopback port, prints the address, and exits when the harness closes standard input. */
export function listen(handle) {
  const server = createServer(handle).listen(0, '127.0.0.1', () => {
    console.log(`http://127.0.0.1:${server.address().port}`);
  });
  process.stdin.on('end', () => process.exit()).resume();
}
