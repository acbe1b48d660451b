// What early sources hold together while the sinks of several calls stand still.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { setImmediate as turn } from 'node:timers/promises';
import { zip } from 'zipflume';

const MIB = 1024 * 1024;
const [CALLS, SOURCE_BYTES, BUDGET] = [4, 12 * MIB, 32 * MIB];
const content = new Uint8Array(SOURCE_BYTES);

const KINDS = {
  bytes: () => content,
  'a stream of one piece': async function* () {
    yield content;
  },
};

for (const [kind, open] of Object.entries(KINDS)) {
  test(`sources that give ${kind} stay within the budget, and one more for each call`, async () => {
    const stop = new AbortController();
    const before = process.memoryUsage().arrayBuffers;
    let [opened, stalled] = [0, 0];
    const data = () => {
      opened++;
      return open();
    };
    const sink = () => ({
      write: () => {
        stalled++;
        return new Promise(() => {});
      },
    });
    const inputs = Array.from({ length: 20 }, (_, index) => ({ name: `${index}`, data }));
    const calls = Array.from({ length: CALLS }, () =>
      zip(inputs, sink(), { prefetch: 16, level: 0, signal: stop.signal }),
    );
    while (stalled < CALLS) await turn();
    for (let turns = 0; turns < 200; turns++) await turn();
    const [openedThen, held] = [opened, process.memoryUsage().arrayBuffers - before];
    stop.abort();
    await Promise.all(calls.map((call) => assert.rejects(call, { code: 'ABORTED' })));
    // Besides the source whose turn it is, a call may open one to learn how large its pieces are.
    assert.ok(openedThen <= 2 * CALLS + BUDGET / SOURCE_BYTES, `${openedThen} were opened`);
    assert.ok(held <= BUDGET + CALLS * SOURCE_BYTES + 64 * MIB, `${held / MIB} MiB were held`);
  });
}
