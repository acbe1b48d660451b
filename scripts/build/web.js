// The builds for browsers and for Cloudflare Workers. They have the library's own entry points, and import no package,
// so that a plain <script type="module"> can load them.
import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { basename, dirname, relative, resolve, sep } from 'node:path';
import { build } from 'esbuild';
import { NODE_FOLDERS } from '../check-imports.js';
import { listEncodings } from './encodings.js';
import { embed, platformFor } from './plugins.js';

const forWeb = {
  bundle: true,
  platform: 'browser',
  target: 'es2022',
  minify: true,
  metafile: true,
  logLevel: 'warning',
};

/** How an error names what a folder does. Other folders' exports are named as they are spelled. */
const PURPOSES = {
  install: 'Installing a package',
  signing: 'Signing, like `first`,',
};

/** A module with the same functions and classes as `path`, each of which fails with the error that says it needs Node. */
function refusalsFor(path) {
  const source = readFileSync(`src/${path}`, 'utf8');
  const body = (name) => `{ throw needsNode(${JSON.stringify(PURPOSES[path.split('/')[0]] ?? name)}); }`;
  const statics = (name) =>
    [...source.matchAll(/^ {2}(static (?:async )?\w+)\(/gm)].map(([, method]) => `${method}() ${body(name)}`);
  const exports = [...source.matchAll(/^export (class|(?:async )?function) (\w+)/gm)].map(([head, kind, name]) =>
    kind === 'class' ? `${head} { constructor() ${body(name)} ${statics(name).join(' ')} }` : `${head}() ${body(name)}`,
  );
  return [`import { needsNode } from './platform/web/needs-node.ts';`, ...new Set(exports)].join('\n');
}

/** Leaves out the folders that need Node, and iconv-lite, which does too. */
const withoutNode = {
  name: 'without-node',
  setup(bundler) {
    bundler.onResolve({ filter: /^iconv-lite$/ }, () => ({ path: resolve('src/platform/web/encodings.ts') }));
    bundler.onResolve({ filter: /^\..*\.js$/, namespace: 'file' }, ({ path, importer }) => {
      const target = relative('src', resolve(dirname(importer), path)).replaceAll(sep, '/');
      if (!NODE_FOLDERS.some((folder) => target.startsWith(`${folder}/`))) return undefined;
      return { path: target.replace(/js$/, 'ts'), namespace: 'needs-node', sideEffects: false };
    });
    bundler.onLoad({ filter: /./, namespace: 'needs-node' }, ({ path }) => ({
      contents: refusalsFor(path),
      resolveDir: 'src',
    }));
  },
};

const kernelAsModule = {
  name: 'kernel-as-module',
  setup: (bundler) =>
    bundler.onResolve({ filter: /^embedded:kernel-module$/ }, () => ({ path: './kernel.wasm', external: true })),
};

/** Only an install has its jobs hash files, so a Web Worker is spared that code. */
const withoutSha256 = {
  name: 'without-sha256',
  setup: (bundler) =>
    bundler.onResolve({ filter: /^\.\/sha256\.js$/ }, () => ({
      path: 'platform/web/sha256.ts',
      namespace: 'needs-node',
    })),
};

async function buildWorker(withCiphers) {
  const { outputFiles } = await build({
    ...forWeb,
    entryPoints: ['src/web-worker.ts'],
    define: { WITH_CIPHERS: String(withCiphers) },
    // No job converts text, but its module may stand beside one that does.
    plugins: [platformFor('web'), embed({ encodings: { singleByte: {}, multiByte: {} } }), withoutSha256, withoutNode],
    legalComments: 'none',
    write: false,
  });
  return outputFiles[0].text;
}

/** The web's `unzip` takes the place of the one for disks. */
const [DISK_UNZIP, HANDLE_UNZIP] = ['extract/disk/unzip', 'extract/directory-handle'];

/**
 * The files behind the library's calls. As entry points of their own they leave index.js a mere list of exports, so that
 * a user's bundler takes only the chunks of the calls that a page makes. A page with no bundler can import zip.js.
 */
const CALLS = [
  'create/merge',
  'create/zip',
  'create/zip-sync',
  'create/zip-writer',
  HANDLE_UNZIP,
  'extract/unzip-bytes',
  'extract/unzip-bytes-sync',
  'open/random-access-reader',
  'open/stream-reader',
  'serve/entry-response',
  'serve/send-entry',
  'serve/send-zip',
  'serve/zip-response',
];

const indexAsList = {
  name: 'index-as-list',
  setup: (bundler) =>
    bundler.onResolve({ filter: /^\.\// }, ({ path, importer }) => {
      const call = path.slice(2, -3).replace(DISK_UNZIP, HANDLE_UNZIP);
      const isCall = importer === resolve('src/index.ts') && CALLS.includes(call);
      return isCall ? { path: `./${basename(call)}.js`, external: true } : undefined;
    }),
};

function buildLibrary(runtime, embedded) {
  return build({
    ...forWeb,
    entryPoints: ['index', 'io', ...CALLS].map((path) => `src/${path}.ts`),
    entryNames: '[name]',
    plugins: [platformFor(runtime), kernelAsModule, embed(embedded), indexAsList, withoutNode],
    format: 'esm',
    // A module is always read as UTF-8, and escapes would double the size of the encodings.
    charset: 'utf8',
    splitting: true,
    outdir: `dist/${runtime}`,
  });
}

/** A chunk is named by a hash of its content and of all that it imports, so two of one name are the same. */
function shareChunksWithWeb() {
  const shared = new Set(readdirSync('dist/web').filter((name) => /-[A-Z\d]{8}\.js$/.test(name)));
  for (const name of readdirSync('dist/workerd')) {
    const path = `dist/workerd/${name}`;
    const fromWeb = (specifier, chunk) => (shared.has(chunk) ? `"../web/${chunk}"` : specifier);
    if (shared.has(name)) rmSync(path);
    else writeFileSync(path, readFileSync(path, 'utf8').replace(/"\.\/([\w-]+\.js)"/g, fromWeb));
  }
}

/** Resolves to the files that went into what ships. */
export async function buildForWeb(kernel) {
  const [plain, withCiphers] = await Promise.all([buildWorker(false), buildWorker(true)]);
  const encodings = listEncodings();
  const [{ metafile }] = await Promise.all([
    buildLibrary('web', {
      encodings,
      kernel: kernel.toString('base64'),
      'web-worker': plain,
      'web-worker-with-ciphers': withCiphers,
    }),
    buildLibrary('workerd', { encodings }),
  ]);
  shareChunksWithWeb();
  writeFileSync('dist/workerd/kernel.wasm', kernel);
  return Object.keys(metafile.inputs);
}
