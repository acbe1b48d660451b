/** A changed flag makes Node compile its own modules anew, so short runs and the start of workers go without it. */
const DELAY_MILLISECONDS = 50;

/**
 * Node 20's engine sends a function to its optimising compiler after very little use, which for a command that runs
 * for a second takes a fifth of all CPU time and is never repaid. This makes it wait some fifteen times longer. Later
 * engines have a cheaper tier in between, and no such flag.
 */
export function delayOptimizer(): void {
  if (!process.versions.v8.startsWith('11.')) return;
  const setFlag = async (): Promise<void> => (await import('node:v8')).setFlagsFromString('--interrupt-budget=2000000');
  setTimeout(setFlag, DELAY_MILLISECONDS).unref();
}
