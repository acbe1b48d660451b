// The options of `npm run bench`.
import { readdirSync } from 'node:fs';
import { parseArgs } from 'node:util';
import { TOOLS } from './tools.js';
import { WORKLOAD_NAMES } from './workloads.js';

const LONG_SUITES = ['scale', 'huge', 'million', 'signing', 'storage', 'cluster'];
export const SUITES = readdirSync(new URL('../suites', import.meta.url)).map((file) => file.replace(/\.js$/, ''));
const USUAL_SUITES = SUITES.filter((name) => !LONG_SUITES.includes(name));

export const USAGE = `Usage: npm run bench -- [SUITE...] [OPTION...]

Suites run by default:  ${USUAL_SUITES.join(', ')}
Only on request:        ${LONG_SUITES.join(', ')}

--runs N       run everything N times (default: up to five times, fewer for slow tools)
--only A,B     only these workloads: ${WORKLOAD_NAMES.join(', ')}
--tools A,B    only these tools: ${Object.keys(TOOLS).join(', ')}
--shrink N     divide the sizes in edit, scale, million and huge by N, for a trial
--publish      write the saved results of whole suites to docs/benchmarks.md and docs/benchmark.svg

Workloads and results are kept in $ZIPFLUME_BENCH_DIR, or else in zipflume-bench in the temporary folder.`;

function checkNames(kind, names, known) {
  const unknown = names?.find((name) => !known.includes(name));
  if (unknown !== undefined) throw new Error(`Unknown ${kind} "${unknown}". Choose from: ${known.join(', ')}.`);
  return names;
}

function readCount(flag, text) {
  if (text === undefined) return undefined;
  if (!/^[1-9]\d*$/.test(text)) throw new Error(`${flag} takes a whole number from 1 up, not "${text}".`);
  return Number(text);
}

export function readCommandLine(args) {
  const { values, positionals } = parseArgs({
    args,
    allowPositionals: true,
    options: {
      runs: { type: 'string' },
      only: { type: 'string' },
      tools: { type: 'string' },
      shrink: { type: 'string' },
      publish: { type: 'boolean' },
      help: { type: 'boolean', short: 'h' },
    },
  });
  const isPartial = [values.only, values.tools, values.shrink].some((value) => value !== undefined);
  if (isPartial && values.publish) throw new Error('--publish takes whole suites: drop --only, --tools and --shrink.');
  const suitesWhenNoneNamed = values.publish ? [] : USUAL_SUITES;
  return {
    suites: positionals.length > 0 ? checkNames('suite', positionals, SUITES) : suitesWhenNoneNamed,
    options: {
      runs: readCount('--runs', values.runs),
      workloads: checkNames('workload', values.only?.split(','), WORKLOAD_NAMES) ?? WORKLOAD_NAMES,
      tools: checkNames('tool', values.tools?.split(','), Object.keys(TOOLS)),
      shrink: readCount('--shrink', values.shrink) ?? 1,
      isPartial,
    },
    wantsHelp: values.help,
    wantsPublish: values.publish,
  };
}
