// Fits V8 to a short command. The library leaves its host's engine alone.

/** A changed flag makes Node compile its own modules anew, so short runs and the start of workers go without it. */
const DELAY_MILLISECONDS = 50;

const FLAGS = [
  // The optimising compiler starts after very little use, which takes a fifth of a one-second command's CPU time and is
  // never repaid. This makes it wait some fifteen times longer.
  '--interrupt-budget=2000000',
  // Queued entries can pass for long-lived. Once done with, they would keep their data alive until a full collection.
  '--no-allocation-site-pretenuring',
];

/** Fits Node 20's engine to a short command. Flags differ between versions, so later engines are left as they are. */
export function tuneEngine(): void {
  if (!process.versions.v8.startsWith('11.')) return;
  const setFlags = async (): Promise<void> => (await import('node:v8')).setFlagsFromString(FLAGS.join(' '));
  setTimeout(setFlags, DELAY_MILLISECONDS).unref();
}
