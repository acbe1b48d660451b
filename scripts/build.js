// Builds dist/ (what ships) and build/internal/ (every source module on its own, for unit tests).
import { rmSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { buildForNode } from './build/node.js';
import { noticesFor } from './build/plugins.js';
import { buildForWeb } from './build/web.js';
import { buildKernel } from './build-kernel.js';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

const kernel = Buffer.from(await buildKernel());
for (const stale of ['dist', 'build/internal']) rmSync(stale, { recursive: true, force: true });
const inputs = await Promise.all([buildForNode(kernel), buildForWeb(kernel)]);
writeFileSync('dist/LICENSES.txt', noticesFor(inputs.flat()));
