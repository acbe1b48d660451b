// Unzips Info-ZIP's tiny archives from memory into memory, warm, against fflate's `unzipSync`, which checks no CRC.
import { join } from 'node:path';
import { ARCHIVERS } from '../lib/archivers.js';
import { nodeProgram, run, timeProcess } from '../lib/processes.js';
import { raceOnSmallTexts } from '../lib/small-texts.js';

const CASES = [
  { files: 3, kilobytes: 1, leastSpeedUp: 0.7, leastSyncSpeedUp: 1.2 },
  { files: 12, kilobytes: 8, leastSpeedUp: 1.3, leastSyncSpeedUp: 1.2 },
  { files: 2000, kilobytes: 2, leastSpeedUp: 1.5, leastSyncSpeedUp: 1.2 },
];

async function prepare(folder, scratch) {
  const archive = join(scratch, 'archive.zip');
  await run(ARCHIVERS.zip(archive), { cwd: folder });
  return (tool) => timeProcess(nodeProgram('small-unzip', tool, archive, folder), { reportsFigures: true });
}

export const measure = (options) => raceOnSmallTexts(CASES, prepare, options);
