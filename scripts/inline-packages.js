// An esbuild plugin that builds CommonJS dependencies into the library, where users' bundlers would trip over them:
// esbuild cannot turn `require('net')` into an import, and webpack warns about a `require` of an optional package.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createRequire, isBuiltin } from 'node:module';
import { basename, dirname, join } from 'node:path';

/** `debug` uses it if it happens to be installed. */
const OPTIONAL = 'supports-color';
const PACKAGE_FOLDER = /^.*node_modules[\\/](@[^\\/]+[\\/])?[^\\/]+/;

function licenceOf(folder) {
  const file = readdirSync(folder).find((name) => /^licen[cs]e/i.test(name));
  return `${basename(folder)}\n\n${readFileSync(join(folder, file), 'utf8').trim()}\n`;
}

/** Inlines the named packages and all that they need, and writes their licences beside the output. */
export function inlinePackages(...names) {
  return {
    name: 'inline-packages',
    setup(bundler) {
      const { format, outdir } = bundler.initialOptions;
      const folders = new Set();
      bundler.onResolve({ filter: /^[^.]/, namespace: 'file' }, ({ path, importer }) => {
        if (!names.includes(path) && !PACKAGE_FOLDER.test(importer)) return undefined;
        if (isBuiltin(path) && format !== 'esm') return undefined;
        if (isBuiltin(path) || path === OPTIONAL) return { path, namespace: 'stand-in' };
        const file = createRequire(importer).resolve(path);
        folders.add(PACKAGE_FOLDER.exec(file)[0]);
        return names.includes(path) && format === 'esm'
          ? { path, namespace: 'facade', pluginData: file }
          : { path: file };
      });
      // A chunk made from CommonJS would have only a default export.
      bundler.onLoad({ filter: /./, namespace: 'facade' }, ({ pluginData: file }) => ({
        resolveDir: dirname(file),
        contents: `const all = require('./${basename(file)}');
          export default all;
          export const { ${Object.keys(createRequire(file)(file))} } = all;`,
      }));
      bundler.onLoad({ filter: /./, namespace: 'stand-in' }, ({ path }) => ({
        contents: path === OPTIONAL ? 'module.exports = null;' : `import all from '${path}'; module.exports = all;`,
      }));
      bundler.onEnd(() => writeFileSync(join(outdir, 'LICENSES.txt'), [...folders].sort().map(licenceOf).join('\n\n')));
    },
  };
}
