// Writes the declarations beside both builds, so that `import` and `require` each get types of their own kind.
import { execFileSync } from 'node:child_process';
import { cpSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';

const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
rmSync('build/types', { recursive: true, force: true });
execFileSync(process.execPath, [tsc, '--declaration', '--emitDeclarationOnly', '--outDir', 'build/types'], {
  stdio: 'inherit',
});
for (const target of ['dist/esm', 'dist/cjs']) cpSync('build/types', target, { recursive: true });
