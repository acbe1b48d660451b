// Zips tiny archives from memory into memory, warm, against fflate's `zipSync`. Both work at their default level, 6.
import { nodeProgram } from '../lib/processes.js';
import { raceOnSmallTexts } from '../lib/small-texts.js';
import { count } from '../lib/tables.js';
import { timeCreation } from '../lib/trials.js';

const CASES = [
  { files: 3, kilobytes: 1, leastSpeedUp: 1.5, leastSyncSpeedUp: 2 },
  { files: 12, kilobytes: 8, leastSpeedUp: 2.5, leastSyncSpeedUp: 2 },
  { files: 2000, kilobytes: 2, leastSpeedUp: 4, leastSyncSpeedUp: 2 },
];

export function measure(options) {
  const prepare = (folder) => (tool) =>
    timeCreation((archive) => nodeProgram('small-zip', archive, tool), folder, { reportsFigures: true });
  return raceOnSmallTexts(CASES, prepare, options, { Size: (row) => `${count(row.archiveBytes)} bytes` });
}
