// Fits V8 to a short command. The library leaves its host's engine alone.

/** For a run that starts no worker. */
const LATEST_MILLISECONDS = 250;

const FLAGS = [
  // The optimising compiler starts after very little use, which takes a fifth of a one-second command's CPU time and is
  // never repaid. This makes it wait some fifteen times longer.
  '--interrupt-budget=2000000',
  // Queued entries can pass for long-lived. Once done with, they would keep their data alive until a full collection.
  '--no-allocation-site-pretenuring',
  // Every core is busy, so a collection that asks other threads for help only waits for them.
  '--no-parallel-scavenge',
];

/**
 * Fits Node 20's engine to a short command. Flags differ between versions, so later engines are left as they are.
 * A changed flag makes Node compile its own modules anew, which doubles the time that a worker needs to start. So the
 * flags wait until the workers that have begun to start are online.
 */
export function tuneEngine(): void {
  if (!process.versions.v8.startsWith('11.')) return;
  const setFlags = async (): Promise<void> => (await import('node:v8')).setFlagsFromString(FLAGS.join(' '));
  let starting = 0;
  const setUnlessStarting = (): void => void (starting === 0 && setFlags());
  process.on('worker', (worker) => {
    starting++;
    worker.once('online', () => {
      starting--;
      setUnlessStarting();
    });
  });
  setTimeout(setUnlessStarting, LATEST_MILLISECONDS).unref();
}
