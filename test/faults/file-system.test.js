// The library as programs use it. Small jobs run on this thread, where their file system calls can be failed.
import { test } from 'node:test';
import * as zipflume from 'zipflume';
import { fileScenarios } from './scenarios.js';
import { FAILURES, sweep } from './sweep.js';

for (const [name, scenario] of Object.entries(await fileScenarios(zipflume, 3000))) {
  test(`${name}: any one call may fail`, (t) => sweep(t, scenario));
  test(`${name}: the disk may fill at any point`, (t) =>
    sweep(t, { ...scenario, codes: ['DISK_FULL'] }, { failure: FAILURES.diskFull }));
}
