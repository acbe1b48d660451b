// The import rule finds what it should, and the portable folders really need nothing of Node.
import assert from 'node:assert/strict';
import { readdirSync } from 'node:fs';
import { test } from 'node:test';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { importCycles, importProblems } from '../../scripts/check-imports.js';

const SOURCE = fileURLToPath(new URL('../../src/', import.meta.url));

for (const [path, source, expected] of [
  ['create/a.ts', "import { b } from '../engine/base/b.js';", undefined],
  ['create/a.ts', "import type { B } from 'node:fs';", undefined],
  ['install/a.ts', "import { b } from 'node:fs';", undefined],
  ['open/a.ts', "import {\n  b,\n} from '../create/b.js';", /above/],
  ['open/a.ts', "await import('../install/b.js');", /above/],
  ['open/a.ts', "export { b } from '../index.js';", /above/],
  ['engine/read/a.ts', "import { b } from '#platform';", /above/],
  ['engine/format/a.ts', "import { b } from '#primitives';", /above/],
  ['create/a.ts', "import { b } from 'node:fs';", /needs Node/],
  ['create/a.ts', "import { b } from '../platform/node/b.js';", /needs Node/],
  ['elsewhere/a.ts', '', /does not list/],
]) {
  test(`the import rule ${expected ? 'refuses' : 'allows'} ${JSON.stringify(source)} in ${path}`, () => {
    const [problem] = importProblems(path, source);
    if (expected) assert.match(problem, expected);
    else assert.equal(problem, undefined);
  });
}

test('a circle of imports is found, also of types, but not one through an import on first use', () => {
  const sources = {
    'a/one.ts': "import { b } from '../b/two.js';",
    'b/two.ts': "import type { A } from '../a/one.js';",
  };
  assert.deepEqual(importCycles(sources), [['a/one.ts', 'b/two.ts', 'a/one.ts']]);
  assert.deepEqual(importCycles({ ...sources, 'b/two.ts': "await import('../a/one.js');" }), []);
});

test('the engine, and the calls that work on bytes and streams, bundle for a neutral platform', async () => {
  const entryPoints = ['engine', 'http', 'open', 'edit', 'create', 'serve'].flatMap((folder) =>
    readdirSync(SOURCE + folder, { recursive: true })
      .filter((file) => file.endsWith('.ts'))
      .map((file) => `${SOURCE}${folder}/${file}`),
  );
  const { outputFiles, metafile } = await build({
    ...{ entryPoints, outdir: 'unused', write: false, metafile: true, tsconfigRaw: {}, logLevel: 'silent' },
    ...{ bundle: true, splitting: true, format: 'esm', platform: 'neutral', packages: 'external' },
    external: ['#platform', '#primitives', '../signing/*'],
    define: Object.fromEntries(['process', 'Buffer', 'setImmediate', 'require'].map((name) => [name, 'NODE_GLOBAL'])),
  });
  const imported = Object.values(metafile.outputs).flatMap(({ imports }) => imports.map(({ path }) => path));
  assert.ok(imported.includes('#primitives'));
  assert.deepEqual(
    imported.filter((path) => path.startsWith('node:')),
    [],
  );
  assert.deepEqual(
    outputFiles.flatMap(({ text }) => text.match(/.*NODE_GLOBAL.*/g) ?? []),
    [],
  );
});
