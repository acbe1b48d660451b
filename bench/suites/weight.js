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

async function bundleRow(call) {
  const stdin = { contents: `export { ${call} } from './dist/esm/index.js';`, resolveDir: projectPath('') };
  const { outputFiles } = await build({
    stdin,
    platform: 'node',
    format: 'esm',
    bundle: true,
    minify: true,
    write: false,
  });
  const [{ contents }] = outputFiles;
  return [call, kilobytes(contents.length), kilobytes(gzipSync(contents).length)];
}

export async function measure() {
  const bundles = {
    title: 'A minified bundle for Node, by esbuild',
    header: ['', 'Size', 'Gzipped'],
    rows: await Promise.all(['unzipBytes', 'unzipBytesSync', 'zipBytes', 'install'].map(bundleRow)),
  };
  return { tables: [await packageTable(), bundles] };
}
