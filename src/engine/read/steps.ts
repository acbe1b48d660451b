// Long work on the calling thread, such as going through a million entries, which must not hold up the event loop. It is
// written once, for the calls that can wait and for those that cannot.
import { ignore } from '../io/waiting.js';
import type { Lane } from '../pool/lane.js';

/** About a tenth of a millisecond of work, and few enough objects to be collected young. */
export const ENTRIES_PER_STEP = 256;

/** Calls `visit` for each number below `count`. If that took no pause, there is nothing to await. */
export function forEachInSteps(
  count: number,
  lane: Lane,
  visit: (index: number) => void,
  visitsPerStep = ENTRIES_PER_STEP,
  from = 0,
): Promise<void> | undefined {
  for (let index = from; index < count; ) {
    visit(index++);
    const pause = index % visitsPerStep === 0 && index < count && lane.yieldIfDue();
    if (pause) return pause.then(() => forEachInSteps(count, lane, visit, visitsPerStep, index));
  }
  return undefined;
}

/** Work that yields where an async function would await. With its input in memory, it may have nothing to wait for. */
export type Pausable<Result> = Generator<Promise<unknown> | undefined, Result, unknown>;

/** `yield* wait(promise)` is `await promise`. */
export function* wait<Result>(promise: Promise<Result>): Pausable<Result> {
  return (yield promise) as Result;
}

/** For a call that cannot wait. `refusal` is thrown if the work turns out to need that. */
export function runSync<Result>(work: Pausable<Result>, refusal: () => Error): Result {
  for (let step = work.next(); ; step = work.next()) {
    if (step.done) return step.value;
    if (!step.value) continue;
    step.value.catch(ignore);
    throw refusal();
  }
}

export function* resultOf<Result>(pending: Result | Promise<Result>): Pausable<Result> {
  return pending instanceof Promise ? yield* wait(pending) : pending;
}

/** Gives a promise only if the work had to wait. */
export function runUntilPause(work: Pausable<void>): Promise<void> | undefined {
  let step = work.next();
  while (!step.done && !step.value) step = work.next();
  return step.done ? undefined : runAsync(work, step);
}

export async function runAsync<Result>(work: Pausable<Result>, step = work.next()): Promise<Result> {
  while (!step.done)
    step = step.value ? await step.value.then(work.next.bind(work), work.throw.bind(work)) : work.next();
  return step.value;
}
