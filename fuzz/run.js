// The fuzzer. It works on one core, saves the first case of each kind of fault, and exits 1 if there was any.
import { mkdirSync, mkdtempSync, readFileSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { deserialize, serialize } from 'node:v8';
import { Command, InvalidArgumentError, Option } from 'commander';
import { Random } from './random.js';
import { Supervisor } from './supervisor.js';
import { TARGETS } from './targets.js';

const FAULTS_FOLDER = join('build', 'fuzz');

function count(text) {
  if (!/^[1-9]\d*$/.test(text)) throw new InvalidArgumentError('Expected a whole number above 0.');
  return Number(text);
}

const options = new Command('npm run fuzz --')
  .option('--seconds <n>', 'how long to run', count, 60)
  .addOption(
    new Option('--cases <n>', 'run this many cases of each target instead').argParser(count).conflicts('seconds'),
  )
  .option('--seed <n>', 'decides the mutations', count, 1 + (Date.now() % 1e9))
  .addOption(new Option('--target <names...>', 'default: all').choices(Object.keys(TARGETS)))
  .option('--case-seconds <n>', 'the time cap of one case', count, 20)
  .option('--memory-mib <n>', 'the memory cap of the process that runs cases', count, 768)
  .option('--replay <file>', 'run one saved case')
  .parse()
  .opts();

const faultKinds = new Set();

function report(testCase, { fault, details }, number) {
  const kind = `${testCase.target} ${fault.split('\n')[0].replace(/".*"|'.*'|\d+/g, '')}`;
  if (faultKinds.has(kind)) return;
  faultKinds.add(kind);
  const path = join(FAULTS_FOLDER, `${testCase.target}-${options.seed}-${number}.case`);
  mkdirSync(FAULTS_FOLDER, { recursive: true });
  writeFileSync(path, serialize(testCase));
  console.log(`\nFAULT in ${testCase.target}: ${(details ?? fault).slice(0, 2000)}`);
  console.log(`Replay it with: npm run fuzz -- --replay ${path}\n`);
}

async function fuzz(target, seconds, supervisor, scratch) {
  const { prepare, generate } = TARGETS[target];
  const seeds = await prepare?.(mkdtempSync(join(scratch, 'seeds-')));
  const random = new Random(options.seed);
  const deadline = performance.now() + seconds * 1000;
  const tally = {};
  let number = 0;
  for (; options.cases ? number < options.cases : performance.now() < deadline; number++) {
    const testCase = { target, input: await generate(seeds, random) };
    const verdict = await supervisor.check(testCase);
    if (verdict.fault) report(testCase, verdict, number);
    const outcome = verdict.fault ? 'FAULT' : verdict.outcome;
    tally[outcome] = (tally[outcome] ?? 0) + 1;
  }
  const outcomes = Object.entries(tally).sort(([, left], [, right]) => right - left);
  console.log(`${target}: ${number} cases (${outcomes.map(([name, times]) => `${times} ${name}`).join(', ')})`);
}

const scratch = realpathSync(mkdtempSync(join(tmpdir(), 'zipflume-fuzz-')));
const supervisor = new Supervisor(scratch, options);
try {
  if (options.replay) {
    const { fault, details, outcome } = await supervisor.check(deserialize(readFileSync(options.replay)));
    console.log(fault ? `FAULT: ${details ?? fault}` : `No fault: ${outcome}`);
    if (fault) process.exitCode = 1;
  } else {
    const targets = options.target ?? Object.keys(TARGETS);
    console.log(`Seed ${options.seed}`);
    for (const target of targets) await fuzz(target, options.seconds / targets.length, supervisor, scratch);
    console.log(`Kinds of fault: ${faultKinds.size}`);
    if (faultKinds.size > 0) process.exitCode = 1;
  }
} finally {
  await supervisor.stop();
  rmSync(scratch, { recursive: true, force: true });
}
