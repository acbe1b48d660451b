// The library as the command uses it: the calling thread does the work of a worker, so those calls can be failed too.
import { test } from 'node:test';
import * as zipflume from '#internal/index.js';
import { workOnCallingThread } from '#internal/platform/threads.js';
import { fileScenarios } from './scenarios.js';
import { sweep } from './sweep.js';

workOnCallingThread();

const scenarios = await fileScenarios(zipflume, 1_200_000);
for (const name of ['zip to a new file', 'unzip a file to a new folder', 'unzip a stream to a new folder'])
  test(`${name}, with a large entry: any one call may fail`, (t) => sweep(t, scenarios[name]));
