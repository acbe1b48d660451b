// What the package takes on a disk, and what one call adds to a user's bundle.
import { existsSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { build } from 'esbuild';
import { projectPath } from '../lib/places.js';
import { run } from '../lib/processes.js';
import { kilobytes } from '../lib/tables.js';

const PARTS = {
  Types: /\.d\.ts$/,
  'ES modules for Node': /^dist\/esm\//,
  'CommonJS for Node': /^dist\/cjs\//,
  'Tables of encodings': /^dist\/encoding-tables/,
  "The command's bytecode": /\.cache$/,
  'The command': /^dist\/(cli|command)\./,
  Browsers: /^dist\/web\//,
  'Cloudflare Workers': /^dist\/workerd\//,
  'Notices, README and package.json': /./,
};

async function packageTable() {
  const cwd = projectPath('');
  if (!existsSync(projectPath('dist/esm/index.d.ts'))) await run([process.execPath, 'scripts/build-types.js'], { cwd });
  const { stdout } = await run(['npm', 'pack', '--dry-run', '--json', '--ignore-scripts'], { cwd });
  const [{ files, size, unpackedSize }] = JSON.parse(stdout);
  const partOf = (path) => Object.keys(PARTS).find((part) => PARTS[part].test(path));
  const sizeOf = (part) => files.reduce((sum, file) => sum + (partOf(file.path) === part ? file.size : 0), 0);
  const rows = [
    ['Download', size],
    ['Unpacked', unpackedSize],
    ...Object.keys(PARTS).map((part) => [part, sizeOf(part)]),
  ];
  return { title: 'The package', header: ['', 'Size'], rows: rows.map(([label, bytes]) => [label, kilobytes(bytes)]) };
}

/** With splitting, what is needed only for legacy encodings, proxies, globs and rare methods stays in files of its own. */
async function bundleRow(call) {
  const options = {
    stdin: { contents: `export { ${call} } from './dist/esm/index.js';`, resolveDir: projectPath('') },
    platform: 'node',
    format: 'esm',
    bundle: true,
    minify: true,
    write: false,
  };
  const [{ contents }] = (await build(options)).outputFiles;
  const { outputs } = (await build({ ...options, splitting: true, outdir: 'split', metafile: true })).metafile;
  const atStart = new Set(['split/stdin.js']);
  for (const path of atStart) {
    for (const next of outputs[path].imports)
      if (next.kind === 'import-statement' && !next.external) atStart.add(next.path);
  }
  const startBytes = [...atStart].reduce((sum, path) => sum + outputs[path].bytes, 0);
  return [call, ...[contents.length, gzipSync(contents).length, startBytes].map(kilobytes)];
}

export async function measure() {
  const bundles = {
    title: 'A minified bundle for Node, by esbuild',
    header: ['', 'In one file', 'Gzipped', 'Loaded at the start, if split'],
    rows: await Promise.all(['unzipBytes', 'zipBytes', 'install'].map(bundleRow)),
  };
  return { tables: [await packageTable(), bundles] };
}
