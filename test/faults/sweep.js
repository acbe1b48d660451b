// Runs one operation again and again, with a failure one step later each time, and checks what it leaves behind.
import assert from 'node:assert/strict';
import { mkdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { Worker } from 'node:worker_threads';
import { ZipError } from 'zipflume';
import { describeTree, scratch } from '../support/folders.js';
import { openDescriptors, watchingFs } from '../support/fs-calls.js';

const CODES = ['SOURCE_UNREADABLE', 'WRITE_FAILED', 'DISK_FULL'];
const REMOVALS = ['unlink', 'rm', 'rmdir'];
const PUBLISHING = ['rename', 'link'];
const TAKES_SPACE = ['write', 'writev', 'writeFile', 'mkdir', 'symlink'];

const systemError = (code) => Object.assign(new Error(`${code}: injected`), { code });

/** Each is given the name of a step from the chosen one on, and whether one has failed yet. */
export const FAILURES = {
  once: (_, failed) => (failed ? undefined : systemError('EIO')),
  diskFull: (name) => (TAKES_SPACE.includes(name) ? systemError('ENOSPC') : undefined),
};

/** The workers that keep the process alive. The pool keeps idle ones for a while, but lets go of them. */
const heldWorkers = new Set();
for (const [method, change] of Object.entries({ ref: 'add', unref: 'delete', terminate: 'delete' })) {
  const real = Worker.prototype[method];
  Worker.prototype[method] = function () {
    const result = real.call(this);
    heldWorkers[change](this);
    return result;
  };
}

function causes(error) {
  return error === undefined ? [] : [error, ...causes(error.cause)];
}

async function attempt(root, scenario, { steps, failure }, position) {
  rmSync(root, { recursive: true, force: true });
  mkdirSync(root);
  await scenario.setUp?.(root);
  const trial = { old: scenario.describe(root), failed: [], late: [], steps: [] };
  const descriptors = openDescriptors();
  let settled = false;
  const failureOf = (name, args = []) => {
    if (settled) return void trial.late.push(name);
    if (failure === FAILURES.diskFull && !TAKES_SPACE.includes(name)) return undefined;
    const error = trial.steps.push(name) > position ? failure(name, trial.failed.length > 0) : undefined;
    if (error) trial.failed.push({ name, error, what: `${name} ${typeof args[0] === 'string' ? args[0] : ''}` });
    return error;
  };
  const step = (name) => {
    const error = steps === 'callers' && failureOf(name);
    if (error) throw error;
  };
  await watchingFs(steps === 'fs' ? failureOf : undefined, async () => {
    await scenario.run(root, step).then(
      (value) => Object.assign(trial, { value }),
      (error) => Object.assign(trial, { error }),
    );
    settled = true;
    trial.leakedDescriptors = openDescriptors() - descriptors;
    await nextTurn();
  });
  return { ...trial, heldWorkers: heldWorkers.size, tree: scenario.describe(root) };
}

function judge(trial, position, whole, scenario) {
  const { error, failed, old } = trial;
  if (error) {
    assert.ok(error instanceof ZipError && (scenario.codes ?? CODES).includes(error.code), error.stack);
    assert.ok(
      failed.some((step) => causes(error).includes(step.error) || error.message.includes(step.error.message)),
      `the cause is lost: ${error.message}`,
    );
  } else assert.deepEqual(trial.value, whole.value);
  assert.ok(trial.leakedDescriptors <= 0, 'a descriptor is left open');
  assert.equal(trial.heldWorkers, 0, 'a worker is still held');
  assert.deepEqual(trial.late, [], 'work goes on after the call has settled');
  // If it is the tidying up that fails, what it should have removed has to stay, and the work is done all the same.
  const published = trial.steps.slice(0, position).some((name) => PUBLISHING.includes(name));
  const excused = REMOVALS.includes(failed[0].name) || (published && !error);
  const tree = Object.fromEntries(
    Object.entries(trial.tree).filter(([name]) => !excused || name in old || name in whole.tree),
  );
  if (!error || !isDeepStrictEqual(tree, whole.tree)) assert.deepEqual(tree, error ? old : whole.tree);
}

/**
 * A scenario has `run(root, step)`, and may have `setUp(root)`. With `steps: 'fs'` every call to node:fs fails in its
 * turn. With `steps: 'callers'` every call of `step(name)` does, which the scenario makes from its own streams.
 */
export async function sweep(t, given, { steps = 'fs', failure = FAILURES.once } = {}) {
  const scenario = { describe: (root) => describeTree(root, { modes: true }), ...given };
  const root = join(scratch(t), 'root');
  const plan = { steps, failure };
  // The first run loads what loads lazily.
  await attempt(root, scenario, plan, Infinity);
  const whole = await attempt(root, scenario, plan, Infinity);
  assert.ifError(whole.error);
  const problems = [];
  let rejections = 0;
  for (let position = 0; position < whole.steps.length; position++) {
    const trial = await attempt(root, scenario, plan, position);
    if (trial.error) rejections++;
    try {
      if (trial.failed.length > 0) judge(trial, position, whole, scenario);
    } catch (problem) {
      problems.push(`Step ${position} of ${whole.steps.length}, ${trial.failed[0].what}: ${problem.message}`);
    }
  }
  if (problems.length > 0) throw new Error(problems.slice(0, 10).join('\n\n'));
  assert.ok(rejections > 0, 'no failure reached the operation');
}
