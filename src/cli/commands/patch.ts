// The command `patch`.

import type { Command } from 'commander';
import { addDecodeFlags, addOutputFlags, type ReadFlags, readOptionsOf } from '../flags.js';
import { runCommand } from '../run.js';
import { formatBytes, formatDuration } from '../units.js';

export function addPatch(program: Command): void {
  const command = program
    .command('patch')
    .description('write PACKAGE.patches, with which an update downloads only what changed inside files')
    .argument('<package>', 'the path of the new signed package')
    .argument('<older...>', 'paths or http(s) URLs of the packages that users may have installed');
  addOutputFlags(addDecodeFlags(command)).action((source: string, older: string[], flags: ReadFlags) =>
    runCommand(flags, async (run) => {
      const { makePatches } = await import('../../patch/make-patches.js');
      const options = { ...(await readOptionsOf(flags, run)), onProgress: run.onProgress };
      const result = await makePatches(source, older, options);
      for (const [index, { packageVersion, bytes }] of flags.json ? [] : result.older.entries()) {
        const share = ((100 * bytes) / result.packageBytes).toPrecision(bytes < result.packageBytes / 10 ? 2 : 3);
        const from = packageVersion ?? `older package ${index + 1}`;
        run.tell(`An update from ${from} downloads ${formatBytes(bytes)}, or ${share}% of the package`);
      }
      const size = formatBytes(result.bytesOut);
      await run.report(result, `Wrote ${result.path}: ${size}, in ${formatDuration(result.elapsedMs)}`);
    }),
  );
}
