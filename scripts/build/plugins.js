// The esbuild plugins that every build shares: they fill in what the source names only by a stand-in.
import { readdirSync, readFileSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';

/** Serves the `embedded:NAME` imports of src/embedded.d.ts. A string is a default export, and an object is named ones. */
export function embed(values) {
  return {
    name: 'embed',
    setup(bundler) {
      bundler.onResolve({ filter: /^embedded:/ }, ({ path }) => ({ path: path.split(':')[1], namespace: 'embedded' }));
      bundler.onLoad({ filter: /./, namespace: 'embedded' }, ({ path }) => ({
        contents: JSON.stringify(values[path] ?? ''),
        loader: 'json',
      }));
    },
  };
}

/** Puts one runtime's implementation in the place of `#platform` and `#primitives`. */
export function platformFor(runtime) {
  const files = { '#platform': 'index.ts', '#primitives': 'primitives.ts' };
  return {
    name: 'platform',
    setup: (bundler) =>
      bundler.onResolve({ filter: /^#(platform|primitives)$/ }, ({ path }) => ({
        path: resolve('src/platform', runtime, files[path]),
        sideEffects: false,
      })),
  };
}

export const PACKAGE_FOLDER = /^.*node_modules[\\/](@[^\\/]+[\\/])?[^\\/]+/;

/** The licence notices of the packages that these files belong to. */
export function noticesFor(files) {
  const folders = new Set(files.flatMap((file) => PACKAGE_FOLDER.exec(file)?.[0] ?? []));
  const notices = [...folders].sort().map((folder) => {
    const licence = readdirSync(folder).find((name) => /^licen[cs]e/i.test(name));
    const { name = basename(folder) } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
    return `${name}\n\n${readFileSync(join(folder, licence), 'utf8').trim()}\n`;
  });
  return `The files in this folder hold code or data of these packages.\n\n\n${notices.join('\n\n')}`;
}
