// Measures contenders in turn, so that a slow spell of the machine falls on all of them.
import { TOOLS } from './tools.js';

// Without --runs, these keep the default suites to about ten minutes.
const MOST_RUNS = 5;
const SECONDS_PER_CONTENDER = 5;

function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[Math.floor((sorted.length - 1) / 2)] + sorted[Math.floor(sorted.length / 2)]) / 2;
}

function wantsAnotherRun({ samples, problem }, runs) {
  if (problem) return false;
  if (runs) return samples.length < runs;
  const spent = samples.reduce((sum, sample) => sum + sample.seconds, 0);
  return samples.length < MOST_RUNS && spent < SECONDS_PER_CONTENDER;
}

async function runOnce(lane, title) {
  try {
    const sample = await lane.measure();
    lane.samples.push(sample);
    console.error(`  ${title}, ${lane.label}: ${sample.seconds.toFixed(2)} s`);
  } catch (error) {
    lane.problem = 'failed';
    console.error(`  ${title}, ${lane.label} failed: ${error.message}`);
    process.exitCode = 1;
  }
}

function summarise({ tool, label, problem, samples }) {
  if (problem) return { tool, label, problem };
  const medians = Object.keys(samples[0]).map((key) => [key, median(samples.map((sample) => sample[key]))]);
  return { tool, label, ...Object.fromEntries(medians), samples };
}

/**
 * A contender is `{ tool, label?, measure }`, where `measure()` runs once, checks its output and returns numbers, among
 * them `seconds`. Each gives a row with its `samples` and the median of each number, or with a `problem`.
 */
export async function race(title, contenders, { runs, tools }) {
  const lanes = contenders
    .filter(({ tool }) => !tools || tools.includes(tool))
    .map((contender) => ({
      label: TOOLS[contender.tool].label,
      ...contender,
      problem: TOOLS[contender.tool].isInstalled() ? undefined : 'not installed',
      samples: [],
    }));
  const unfinished = () => lanes.filter((lane) => wantsAnotherRun(lane, runs));
  while (unfinished().length > 0) {
    for (const lane of unfinished()) await runOnce(lane, title);
  }
  return lanes.map(summarise);
}

/** The row of a tool, or an empty one if it did not take part, so that figures derived from it are NaN. */
export const rowOf = (rows, tool) => rows.find((row) => row.tool === tool) ?? {};

/** The largest value of `key` in any run: a limit has to hold every time. */
export const worst = (row, key) => (row.samples ? Math.max(...row.samples.map((sample) => sample[key])) : Number.NaN);
