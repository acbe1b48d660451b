// Builds two packages into the library, which therefore are development dependencies. They are CommonJS and require
// Node's own modules, and esbuild cannot turn that into an import: as real dependencies they would break every user's
// bundle that is an ES module. Each stays a file of its own that is loaded on first use.
import { createRequire, isBuiltin } from 'node:module';
import { basename, dirname } from 'node:path';
import { PACKAGE_FOLDER } from './plugins.js';

export const INLINED = ['https-proxy-agent', 'iconv-lite'];
/** `debug` uses it if it happens to be installed, and webpack would warn about that. */
const OPTIONAL = 'supports-color';

/** An esbuild plugin that inlines those packages and all that they need. */
export const inlinePackages = {
  name: 'inline-packages',
  setup(bundler) {
    bundler.onResolve({ filter: /^[^.]/ }, ({ path, importer }) => {
      if (INLINED.includes(path)) return { path, namespace: 'facade' };
      if (!PACKAGE_FOLDER.test(importer)) return undefined;
      if (isBuiltin(path) || path === OPTIONAL) return { path, namespace: 'stand-in' };
      return { path: createRequire(importer).resolve(path) };
    });
    // A chunk made from CommonJS would have only a default export.
    bundler.onLoad({ filter: /./, namespace: 'facade' }, ({ path }) => {
      const require = createRequire(import.meta.url);
      const file = require.resolve(path);
      return {
        resolveDir: dirname(file),
        contents: `const all = require('./${basename(file)}');
          export default all;
          export const { ${Object.keys(require(file))} } = all;`,
      };
    });
    bundler.onLoad({ filter: /./, namespace: 'stand-in' }, ({ path }) => ({
      contents: path === OPTIONAL ? 'module.exports = null;' : `import all from '${path}'; module.exports = all;`,
    }));
  },
};
