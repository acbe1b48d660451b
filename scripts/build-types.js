// Writes one file of declarations for each entry point, with only what its exports need. A copy goes beside each
// build, so that `import` and `require` get types of their own kind.
import { execFileSync } from 'node:child_process';
import { existsSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { generateDtsBundle } from 'dts-bundle-generator';

const ENTRY_POINTS = ['index', 'io', 's3', 'cluster'].filter((name) => existsSync(`src/${name}.ts`));
/** TypeScript 6 and later load Node's types only when asked. */
const HEAD = '/// <reference types="node" />\n';

const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
rmSync('build/types', { recursive: true, force: true });
// Checking is the job of `npm run typecheck`, and would slow every install from git.
const flags = ['--declaration', '--emitDeclarationOnly', '--noCheck', '--outDir', 'build/types'];
execFileSync(process.execPath, [tsc, ...flags], { stdio: 'inherit' });
const bundles = generateDtsBundle(
  ENTRY_POINTS.map((name) => ({
    filePath: `build/types/${name}.d.ts`,
    output: { exportReferencedTypes: false, noBanner: true },
  })),
  { preferredConfigPath: 'tsconfig.json' },
);
for (const [index, name] of ENTRY_POINTS.entries())
  for (const format of ['esm', 'cjs']) writeFileSync(`dist/${format}/${name}.d.ts`, HEAD + bundles[index]);
