// Builds dist/ (what ships) and build/internal/ (every source module on its own, for unit tests).
import { chmodSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build, transform } from 'esbuild';
import { buildKernel } from './build-kernel.js';
import { inlinePackages } from './inline-packages.js';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

/** Serves `embedded:NAME` imports, so that the package looks up no file at run time and any bundler can take it. */
function embed(values) {
  return {
    name: 'embed',
    setup(bundler) {
      bundler.onResolve({ filter: /^embedded:/ }, ({ path }) => ({ path: path.split(':')[1], namespace: 'embedded' }));
      bundler.onLoad({ filter: /./, namespace: 'embedded' }, ({ path }) => ({
        contents: `export default ${JSON.stringify(values[path])};`,
      }));
    },
  };
}

/** Puts one runtime's implementation in the place of `#platform` and `#primitives`. */
function platformFor(runtime) {
  const files = { '#platform': 'index.ts', '#primitives': 'primitives.ts' };
  return {
    name: 'platform',
    setup: (bundler) =>
      bundler.onResolve({ filter: /^#(platform|primitives)$/ }, ({ path }) => ({
        path: resolve('src/platform', runtime, files[path]),
      })),
  };
}

const common = { bundle: true, platform: 'node', target: 'node20', packages: 'external', logLevel: 'warning' };
// Lazy imports become lazy require calls: starting Node's ESM loader would cost every run several milliseconds.
const commonJs = { ...common, format: 'cjs', supported: { 'dynamic-import': false } };

const kernel = Buffer.from(await buildKernel()).toString('base64');
const workerBuild = await build({
  ...commonJs,
  entryPoints: ['src/worker.ts'],
  minify: true,
  write: false,
  // A worker receives the compiled kernel from the thread that starts it.
  plugins: [platformFor('node'), embed({ kernel: '' })],
});
const { version, dependencies, peerDependencies } = JSON.parse(readFileSync('package.json', 'utf8'));
const plugins = [platformFor('node'), embed({ kernel, version, worker: workerBuild.outputFiles[0].text })];

const library = ['index', 'io', 's3', 'cluster'].map((name) => `src/${name}.ts`).filter(existsSync);
const modules = readdirSync('src', { recursive: true })
  .filter((file) => file.endsWith('.ts') && !file.endsWith('.d.ts'))
  .map((file) => `src/${file}`);
const modular = { ...common, plugins, format: 'esm', splitting: true };
const esmPlugins = [...plugins, inlinePackages('https-proxy-agent', 'iconv-lite')];

/** esbuild shares code between entry points only in ES modules, so those are converted one by one. */
async function convertToCommonJs(from, to) {
  mkdirSync(to);
  for (const file of readdirSync(from)) {
    const { bundle, packages, ...options } = commonJs;
    const text = readFileSync(`${from}/${file}`, 'utf8');
    writeFileSync(`${to}/${file}`, file.endsWith('.js') ? (await transform(text, options)).code : text);
  }
}

// Every run of the command pays for loading it. Finding and reading commander's files would cost a tenth of a small
// run, and so would node:child_process, which commander needs only for subcommands that are separate programs.
const withoutChildProcess = {
  name: 'without-child-process',
  setup(bundler) {
    bundler.onResolve({ filter: /^node:child_process$/ }, ({ importer }) =>
      importer.includes('commander') ? { path: 'none', namespace: 'unused' } : undefined,
    );
    bundler.onLoad({ filter: /./, namespace: 'unused' }, () => ({ contents: '' }));
  },
};
const command = {
  packages: undefined,
  external: Object.keys({ ...dependencies, ...peerDependencies }),
  plugins: [...plugins, withoutChildProcess],
  minify: true,
  footer: { js: `/*! Includes commander.\n${readFileSync('node_modules/commander/LICENSE', 'utf8')}*/` },
};

for (const stale of ['dist', 'build/internal']) rmSync(stale, { recursive: true, force: true });
await Promise.all([
  build({ ...modular, plugins: esmPlugins, entryPoints: library, outdir: 'dist/esm' }),
  build({ ...commonJs, ...command, entryPoints: ['src/cli/main.ts'], outfile: 'dist/cli.cjs' }),
  build({ ...modular, entryPoints: modules, outdir: 'build/internal', outbase: 'src' }),
]);
await convertToCommonJs('dist/esm', 'dist/cjs');
writeFileSync('dist/cjs/package.json', '{ "type": "commonjs" }\n');
chmodSync('dist/cli.cjs', 0o755);
