// esbuild starts a chunk for each set of entry points and lazy imports that share a module, which would cut the library into
// some forty files that Node has to find and read. If all of those seem to import the whole library, they are one set.
import { relative, resolve } from 'node:path';

/** An esbuild plugin. The imports that it adds use nothing, and `withoutUnusedImports` takes them out again. */
export const fewChunks = {
  name: 'few-chunks',
  setup(bundler) {
    bundler.initialOptions.logOverride = { 'ignored-bare-import': 'silent' };
    bundler.onResolve({ filter: /^\./, namespace: 'file' }, ({ kind, path, resolveDir }) =>
      kind === 'dynamic-import'
        ? { path: relative('.', resolve(resolveDir, path)).replace(/js$/, 'ts'), namespace: 'lazy' }
        : undefined,
    );
    bundler.onLoad({ filter: /./, namespace: 'lazy' }, ({ path }) => ({
      contents: `import 'whole:library'; export * from ${JSON.stringify(resolve(path))};`,
      resolveDir: 'src',
    }));
    bundler.onResolve({ filter: /^whole:library$/ }, () => ({ path: resolve('src/index.ts') }));
  },
};

/** esbuild imports a chunk for its side effects even where nothing of it is used, and no chunk has any. */
export const withoutUnusedImports = (source) => source.replace(/^import "\.\/chunk-\w+\.js";\n/gm, '');
