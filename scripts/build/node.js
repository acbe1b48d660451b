// The builds for Node.js, Deno and Bun: the library in both module formats, the command, and the modules for unit tests.
import { isAscii } from 'node:buffer';
import { execFileSync } from 'node:child_process';
import {
  chmodSync,
  copyFileSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { build, transform } from 'esbuild';
import { buildKernel } from '../build-kernel.js';
import { packEncodingTables } from './encoding-tables.js';
import { fewChunks, withoutUnusedImports } from './few-chunks.js';
import { INLINED, inlinePackages } from './inline-packages.js';
import { embed, platformFor } from './plugins.js';

export const ENTRY_POINTS = ['index', 'io', 's3', 'cluster'];

const { version, dependencies, peerDependencies } = createRequire(import.meta.url)('../../package.json');
const forNode = { platform: 'node', target: 'node20', logLevel: 'warning' };
const bundled = { ...forNode, bundle: true, packages: 'external', metafile: true };
const modular = { ...bundled, format: 'esm', splitting: true };
// Lazy imports become lazy require calls: starting Node's ESM loader would cost every run several milliseconds.
const commonJs = { format: 'cjs', supported: { 'dynamic-import': false } };

// Names stay, for stack traces. The ES modules stay as they are, since bundlers go by their comments to drop unused code.
const compact = { minifyWhitespace: true, minifySyntax: true, lineLimit: 160 };

async function buildWorker() {
  // A worker receives the compiled kernel from the thread that starts it.
  const plugins = [platformFor('node'), embed({}), quickStart];
  const options = { ...bundled, ...commonJs, entryPoints: ['src/worker.ts'], minify: true, write: false, plugins };
  return (await build(options)).outputFiles[0].text;
}

async function buildLibrary(plugins) {
  const result = await build({
    ...modular,
    plugins: [...plugins, fewChunks, packEncodingTables, inlinePackages],
    entryPoints: [
      ...ENTRY_POINTS.map((name) => ({ in: `src/${name}.ts`, out: name })),
      // Under names of their own, so that the command can find them.
      ...INLINED.map((name) => ({ in: name, out: name })),
    ],
    outdir: 'dist/esm',
  });
  // All entry points must share one pool, and esbuild shares code only between ES modules. So those are converted.
  mkdirSync('dist/cjs');
  writeFileSync('dist/cjs/package.json', '{ "type": "commonjs" }\n');
  const convert = async (file) => {
    const source = withoutUnusedImports(readFileSync(`dist/esm/${file}`, 'utf8'));
    writeFileSync(`dist/esm/${file}`, source);
    writeFileSync(`dist/cjs/${file}`, (await transform(source, { ...forNode, ...commonJs, ...compact })).code);
  };
  await Promise.all(readdirSync('dist/esm').map(convert));
  return result;
}

/**
 * Every run of the command pays for loading it. So commander is inlined, because finding and reading its files would
 * cost a tenth of a small run. It requires node:child_process at once, which costs as much again, but uses it only for
 * subcommands that are separate programs. Here that module loads when it is first reached into, and so does
 * node:module, which only Node before 20.16 needs.
 */
const quickStart = {
  name: 'quick-start',
  setup(bundler) {
    bundler.onResolve({ filter: /^node:(child_process|module)$/, namespace: 'file' }, ({ path, importer }) =>
      /commander|platform/.test(importer) ? { path, namespace: 'on-first-use' } : undefined,
    );
    bundler.onLoad({ filter: /./, namespace: 'on-first-use' }, ({ path }) => ({
      contents: `module.exports = new Proxy({}, { get: (_, name) => require('${path}')[name] });`,
    }));
    bundler.onResolve({ filter: new RegExp(`^(${INLINED.join('|')})$`) }, ({ path }) => ({
      path: `./cjs/${path}.js`,
      external: true,
    }));
  },
};

async function buildCommand(plugins) {
  const result = await build({
    ...bundled,
    ...commonJs,
    // V8 checks every literal when it loads the file, and a \p{…} takes it long. This makes them calls of RegExp.
    supported: { ...commonJs.supported, 'regexp-unicode-property-escapes': false },
    packages: undefined,
    external: Object.keys({ ...dependencies, ...peerDependencies }),
    plugins: [...plugins, quickStart],
    minify: true,
    entryPoints: ['src/cli/main.ts'],
    outfile: 'dist/command.cjs',
  });
  if (!isAscii(readFileSync('dist/command.cjs')))
    throw new Error('The command is read as Latin-1, so it must be ASCII.');
  copyFileSync('scripts/build/start-command.cjs', 'dist/cli.cjs');
  chmodSync('dist/cli.cjs', 0o755);
  return result;
}

/**
 * V8 compiles a function when it first runs, so the command zips, unzips and installs once before its bytecode is saved. The
 * files are enough to need a worker.
 */
function cacheCommand() {
  const folder = mkdtempSync(join(tmpdir(), 'zipflume-build-'));
  const run = (...args) =>
    execFileSync(process.execPath, ['scripts/build/cache-command.cjs', ...args, '-q'], {
      env: { ...process.env, NODE_OPTIONS: '' },
    });
  try {
    run('zip', join(folder, 'a.zip'), 'dist/command.cjs', 'src', 'build/internal');
    run('unzip', join(folder, 'a.zip'), '-d', folder);
    run('install', join(folder, 'a.zip'), join(folder, 'installed'), '--no-verify');
  } finally {
    rmSync(folder, { recursive: true });
  }
}

function buildEachModule(plugins) {
  const entryPoints = readdirSync('src', { recursive: true })
    .filter((file) => file.endsWith('.ts') && !file.endsWith('.d.ts') && !/^(platform.(web|workerd).|web-)/.test(file))
    .map((file) => `src/${file}`);
  return build({ ...modular, plugins, entryPoints, outdir: 'build/internal', outbase: 'src', metafile: false });
}

/** Resolves to the files that went into what ships. */
export async function buildForNode(kernel) {
  const plugins = [
    platformFor('node'),
    embed({
      kernel: kernel.toString('base64'),
      'patch-kernel': (await buildKernel('patch-kernel')).toString('base64'),
      version,
      worker: await buildWorker(),
    }),
  ];
  const [library, command] = await Promise.all([
    buildLibrary(plugins),
    buildCommand(plugins),
    buildEachModule(plugins),
  ]);
  cacheCommand();
  return [library, command].flatMap(({ metafile }) => Object.keys(metafile.inputs));
}
