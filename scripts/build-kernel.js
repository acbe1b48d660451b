// Compiles kernel/ to WebAssembly, and keeps the result in .cache/ until something that went into it changes.
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const SCRIPT = fileURLToPath(import.meta.url);
const SOURCES = join(SCRIPT, '../../kernel');
const CACHE = join(SCRIPT, '../../.cache');

const FLAGS = [
  ['--optimizeLevel', '3'],
  ['--shrinkLevel', '0'],
  ['--enable', 'simd'],
  // The kernel allocates nothing, so not even the stub's allocator reaches the binary.
  ['--runtime', 'stub'],
  ['--use', 'abort='],
  ['--noAssert'],
].flat();

/**
 * The two modules. `pages` is the most memory, in pages of 64 KiB. It never grows once a module has started, and without a
 * maximum some engines reserve 4 GiB for each thread.
 */
const MODULES = {
  kernel: { entry: 'index.ts', pages: 64, owns: (path) => !path.startsWith('patch') },
  'patch-kernel': { entry: 'patch/index.ts', pages: 640, owns: (path) => path.startsWith('patch') },
};

/** Reads the sources by path. They spell `@inline` as a comment, because no linter parses a decorated function. */
function readSources({ owns }) {
  const paths = readdirSync(SOURCES, { recursive: true }).filter((path) => path.endsWith('.ts') && owns(path));
  const read = (path) => readFileSync(join(SOURCES, path), 'utf8').replace(/^\/\/ @inline$/gm, '@inline');
  return new Map(paths.sort().map((path) => [path.replaceAll('\\', '/'), read(path)]));
}

function fingerprint(sources) {
  const { version } = createRequire(import.meta.url)('assemblyscript/package.json');
  const ingredients = JSON.stringify([version, readFileSync(SCRIPT, 'utf8'), ...sources]);
  return createHash('sha256').update(ingredients).digest('hex').slice(0, 16);
}

async function compile({ entry, pages }, sources) {
  const asc = await import('assemblyscript/asc');
  let binary;
  const { error, stderr } = await asc.main(
    [entry, '--outFile', 'kernel.wasm', '--maximumMemory', `${pages}`, ...FLAGS],
    {
      readFile: (path) => sources.get(path) ?? null,
      writeFile: (_path, contents) => {
        binary = contents;
      },
    },
  );
  if (error) throw new Error(`The kernel does not compile: ${error.message}\n${stderr}`);
  return binary;
}

/** The bytes of one WebAssembly module. */
export async function buildKernel(name = 'kernel') {
  const sources = readSources(MODULES[name]);
  const cached = join(CACHE, `${name}-${fingerprint(sources)}.wasm`);
  if (!existsSync(cached)) {
    const partial = `${cached}.${process.pid}`;
    mkdirSync(CACHE, { recursive: true });
    writeFileSync(partial, await compile(MODULES[name], sources));
    renameSync(partial, cached);
  }
  return readFileSync(cached);
}
