// Writes one file of declarations for each entry point, with only what its exports need. A copy goes beside each
// build, so that `import` and `require` get types of their own kind. The builds for the web use those of `import`.
import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { generateDtsBundle } from 'dts-bundle-generator';
import { ENTRY_POINTS } from './build/node.js';

const require = createRequire(import.meta.url);
const PEERS = Object.keys(require('../package.json').peerDependencies);
const FOLDER = 'build/types';
const IF_MISSING = '// @ts-ignore A project for the web has no @types/node.\n';
/** TypeScript 6 and later load Node's types only when asked. A type that cannot be found would be `any`. */
const HEAD = `${IF_MISSING}/// <reference types="node" />
/// <reference lib="esnext.disposable" />
type IfInstalled<Type> = [unknown] extends [Type] ? never : Type;
`;

/** No public type uses an optional peer, and following the AWS SDK's thousands of declarations would take minutes. */
function cutOffPeers() {
  const peer = `'(?:${PEERS.join('|')})'`;
  for (const name of readdirSync(FOLDER, { recursive: true }).filter((file) => file.endsWith('.d.ts'))) {
    const text = readFileSync(`${FOLDER}/${name}`, 'utf8')
      .replace(new RegExp(`typeof import\\(${peer}\\)`, 'g'), 'PeerModule')
      .replace(new RegExp(`^import (?:type )?\\{(.*)\\} from ${peer};`, 'gm'), (_, names) =>
        names.replace(/(?:type )?(\w+),?/g, 'type $1 = PeerModule;'),
      );
    if (text.includes('PeerModule')) writeFileSync(`${FOLDER}/${name}`, `type PeerModule = never;\n${text}`);
  }
}

/** Makes each of Node's types `never` where they are not installed, which takes it out of every union. */
function withOptionalNodeTypes(bundle) {
  return bundle.replace(/^import \{(.*)\} from '(node:.*)';\n/gm, (_, names, module) =>
    names
      .match(/\w+/g)
      .map((name) => `${IF_MISSING}type ${name} = IfInstalled<import('${module}').${name}>;\n`)
      .join(''),
  );
}

/**
 * `new Blob()` and `new Response()` take only a `Uint8Array<ArrayBuffer>`, which is what these results are. TypeScript
 * before 5.7 cannot spell that type, but `slice` returns it in every version.
 */
function withResultsFitForBlobs(bundle) {
  const results =
    /(?<=function zipBytes\(.*Promise<|function zipBytesSync\(.*\): |UnzippedFiles extends Map<string, |\bbytes\(.*\): Promise<)Uint8Array(?=[>;])/g;
  return bundle.replace(results, "ReturnType<Uint8Array['slice']>");
}

rmSync(FOLDER, { recursive: true, force: true });
// Checking is the job of `npm run typecheck`, and would slow every install from git.
const flags = ['--declaration', '--emitDeclarationOnly', '--noCheck', '--outDir', FOLDER];
execFileSync(process.execPath, [require.resolve('typescript/bin/tsc'), ...flags], { stdio: 'inherit' });
cutOffPeers();
const bundles = generateDtsBundle(
  ENTRY_POINTS.map((name) => ({
    filePath: `${FOLDER}/${name}.d.ts`,
    output: { exportReferencedTypes: false, noBanner: true },
  })),
  { preferredConfigPath: 'tsconfig.json' },
);
for (const [index, name] of ENTRY_POINTS.entries()) {
  if (bundles[index].includes('PeerModule')) throw new Error(`A public type of ${name} uses an optional peer.`);
  const text = HEAD + withResultsFitForBlobs(withOptionalNodeTypes(bundles[index]));
  for (const format of ['esm', 'cjs']) writeFileSync(`dist/${format}/${name}.d.ts`, text);
}
