// What a SOZip index costs when zipping: the time and the size with it, against those without.
import { ARCHIVERS } from '../lib/archivers.js';
import { race } from '../lib/race.js';
import { target, targetTable } from '../lib/targets.js';
import { timeCreation } from '../lib/trials.js';
import { loadWorkload } from '../lib/workloads.js';

/** The times differ by less than the noise of one run. */
const RUNS = 9;
const FLAGS = { plain: [], indexed: ['--sozip'] };

const format = (ratio) => ratio.toFixed(3);

export async function measure(options) {
  const costs = [];
  for (const workload of options.workloads) {
    const { folder } = await loadWorkload(workload);
    const contenders = Object.entries(FLAGS).map(([label, flags]) => ({
      tool: 'zipflume',
      label,
      measure: () => timeCreation((archive) => ARCHIVERS.zipflume(archive, ...flags), folder),
    }));
    const [plain, indexed] = await race(workload, contenders, { ...options, runs: options.runs ?? RUNS });
    costs.push({ workload, time: indexed.seconds / plain.seconds, size: indexed.archiveBytes / plain.archiveBytes });
  }
  const table = {
    title: 'Zipping with --sozip ÷ without',
    header: ['', 'Time', 'Size'],
    rows: costs.map(({ workload, time, size }) => [workload, time.toFixed(2), format(size)]),
  };
  const targets = costs.flatMap(({ workload, time, size }) => [
    target(`${workload}: time with an index ÷ without`, time, 'at most', 1.05, format),
    target(`${workload}: size with an index ÷ without`, size, 'at most', 1.03, format),
  ]);
  return { costs, tables: [table, targetTable(targets)] };
}
