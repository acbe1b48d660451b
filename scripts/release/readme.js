// Types the README's command lines into a fresh clone, word for word, on a machine that has only Node.
import assert from 'node:assert/strict';
import { existsSync, mkdtempSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describeTree } from '../../test/support/folders.js';
import { writeSample } from './consumers.js';
import { barePath } from './paths.js';
import { note, run } from './workbench.js';

const ZIP_COMMAND = /cli\.cjs zip (\S+) ([^\s-]\S*)/;

function commandLines(readme) {
  const blocks = Array.from(readme.matchAll(/^```(?:sh|bash|shell)\n(.*?)^```$/gms), ([, block]) => block);
  return blocks.flatMap((block) => block.replaceAll('\\\n', '').split('\n')).filter((line) => /^[^#\s]/.test(line));
}

/** The others need a server or a project of the reader's own, or take as long as the benchmark. */
const worksInClone = (line) =>
  /^(npm (ci|test)\b|node dist\/cli\.cjs)/.test(line) && !/:\/\/|npm run (bench|fuzz|check)/.test(line);

export function checkReadme(bench) {
  const clone = bench.freshClone('readme');
  const readme = readFileSync(join(clone, 'README.md'), 'utf8');
  assert.doesNotMatch(
    readme,
    /\b(npm (i|install|add)|(yarn|pnpm) add) (-\S+ )*zipflume(?![\w./-])/,
    'that name is not published',
  );
  const lines = commandLines(readme);
  for (const wanted of [/\bnpm test\b/, ZIP_COMMAND])
    assert.ok(
      lines.filter(worksInClone).some((line) => wanted.test(line)),
      `no command line matches ${wanted}`,
    );
  const onlyNode = { PATH: barePath(bench), CI: undefined };
  for (const line of lines) {
    if (!worksInClone(line)) {
      note(`not run: ${line}`);
      continue;
    }
    const [, archive, input] = ZIP_COMMAND.exec(line) ?? [];
    if (input && !existsSync(join(clone, input))) writeSample(join(clone, input));
    const { stdout } = run(clone, 'bash', ['-o', 'pipefail', '-ec', line], onlyNode);
    if (/\bnpm test\b/.test(line)) assert.match(stdout, /not installed: .*7z/, 'the judges were not out of reach');
    if (input && archive !== '-') {
      const unzipped = mkdtempSync(join(bench.folder, 'unzipped-'));
      run(clone, 'unzip', ['-q', archive, '-d', unzipped]);
      assert.deepEqual(describeTree(join(unzipped, input)), describeTree(join(clone, input)));
    }
    note(line);
  }
}
