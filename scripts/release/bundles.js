// Bundles a program with no settings but "for Node" and "minified", and runs it far from any node_modules.
import assert from 'node:assert/strict';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { build } from 'esbuild';
import { runConsumer } from './consumers.js';
import { note } from './workbench.js';

async function withEsbuild(entry, outfile, format) {
  const { warnings } = await build({
    entryPoints: [entry],
    outfile,
    format,
    platform: 'node',
    bundle: true,
    minify: true,
  });
  assert.deepEqual(warnings, []);
  return outfile;
}

async function withWebpack(entry, path, bench) {
  const webpack = promisify(createRequire(import.meta.url)(bench.tool('webpack')));
  const stats = await webpack({ entry, output: { path }, target: 'node', mode: 'production' });
  assert.ok(!stats.hasErrors() && !stats.hasWarnings(), stats.toString('errors-warnings'));
  return join(path, 'main.js');
}

const BUNDLES = [
  ['esbuild to CommonJS', 'by-import.mjs', (entry, to) => withEsbuild(entry, join(to, 'main.cjs'), 'cjs')],
  ['esbuild to CommonJS', 'by-require.cjs', (entry, to) => withEsbuild(entry, join(to, 'main.cjs'), 'cjs')],
  ['esbuild to an ES module', 'by-import.mjs', (entry, to) => withEsbuild(entry, join(to, 'main.mjs'), 'esm')],
  ['webpack', 'by-import.mjs', withWebpack],
  ['webpack', 'by-require.cjs', withWebpack],
];

export async function checkBundles(bench) {
  for (const [index, [bundler, program, bundle]] of BUNDLES.entries()) {
    const folder = join(bench.folder, `bundle-${index}`);
    runConsumer(folder, await bundle(join(bench.project, program), folder, bench));
    note(`${program}, bundled by ${bundler}, works on worker threads`);
  }
}
