// The process in which cases run. An uncaught error or rejection ends it, which the runner counts as a fault.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { inspect } from 'node:util';
import { TARGETS } from './targets.js';

const [scratch] = process.argv.slice(2);

process.on('message', async ({ target, input }) => {
  const verdict = await (async () => TARGETS[target].check(input, scratch))().then(
    (code) => ({ outcome: code ?? 'accepted' }),
    (error) => ({ fault: `${error.code ?? error.name}: ${error.message}`, details: inspect(error) }),
  );
  // A rejection that nobody handles belongs to this case, not the next.
  await nextTurn();
  process.send({ ...verdict, peakBytes: process.resourceUsage().maxRSS * 1024 });
});
process.send('ready');
