// The entry point of `npm run bench`. docs/benchmarks.md describes the method.
import { rmSync } from 'node:fs';
import { readCommandLine, USAGE } from './lib/command-line.js';
import { scratchFolders } from './lib/places.js';
import { isOnPath } from './lib/processes.js';
import { publish } from './lib/publish.js';
import { saveResult } from './lib/results.js';
import { markdown } from './lib/tables.js';
import { installPeers } from './lib/tools.js';

async function runSuites(names, options) {
  if (!isOnPath('time')) throw new Error('Peak memory is measured with GNU time: install the package "time".');
  await installPeers();
  for (const name of names) {
    const { measure } = await import(`./suites/${name}.js`);
    console.log(`\n## ${name}\n`);
    try {
      const result = await measure(options);
      console.log(markdown(result.tables));
      console.error(`\nSaved ${await saveResult(name, result, options)}`);
    } catch (error) {
      console.error(`The ${name} suite failed: ${error.message}`);
      process.exitCode = 1;
    }
  }
}

async function main() {
  const { suites, options, wantsHelp, wantsPublish } = readCommandLine(process.argv.slice(2));
  if (wantsHelp) return console.log(USAGE);
  if (suites.length > 0) await runSuites(suites, options);
  if (!wantsPublish) return;
  if (process.exitCode) throw new Error('Nothing was published, because a measurement failed.');
  await publish();
}

// Scratch folders hold gigabytes, some of them in memory.
process.on('exit', () => {
  for (const folder of scratchFolders()) rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
});
process.on('SIGINT', () => process.exit(130));
process.on('SIGTERM', () => process.exit(143));

await main().catch((error) => {
  console.error(error.message);
  process.exitCode = 1;
});
