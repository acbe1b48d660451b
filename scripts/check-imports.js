// The import rule of the source, and its check. `npm run lint` runs it.
import { readdirSync, readFileSync } from 'node:fs';
import { posix } from 'node:path';
import { fileURLToPath } from 'node:url';

/** A file may import from its own folder and from those after it. The entry points in src/ itself come first. */
export const FOLDERS = [
  'cli',
  'cluster',
  's3',
  'update',
  'install',
  'patch',
  'extract',
  'serve',
  'create',
  'edit',
  'open',
  'signing',
  'http',
  'platform',
  'engine/write',
  'engine/read',
  'engine/pool',
  'engine/codec',
  'engine/io',
  'engine/format',
  'engine/base',
];

/** Only these and the entry points may use Node, or import each other. The rest goes through `#platform`. */
export const NODE_FOLDERS = [
  'cli',
  'cluster',
  's3',
  'update',
  'install',
  'patch',
  'extract/disk',
  'signing',
  'platform/node',
];

const IMPORT = /^(?:import|export) (type )?(?:[^;']* from )?'([^']+)'|\bimport\('([^']+)'\)/gm;

const isIn = (path, folder) => path.startsWith(`${folder}/`);
const rankOf = (path) => FOLDERS.findIndex((folder) => isIn(path, folder));
const needsNode = (path) => NODE_FOLDERS.some((folder) => isIn(path, folder));

/** What is wrong with the imports of one file. `path` is relative to src/. */
export function importProblems(path, source) {
  if (!path.includes('/')) return [];
  if (rankOf(path) < 0) return ['is in a folder that the import rule does not list'];
  const problems = [];
  for (const [, typeOnly, named, lazy] of source.matchAll(IMPORT)) {
    const given = named ?? lazy;
    const relative = given.startsWith('.') ? posix.join(posix.dirname(path), given) : undefined;
    const target =
      { '#platform': 'platform/interface.js', '#primitives': 'engine/codec/primitives.js' }[given] ?? relative;
    if (target && rankOf(target) < rankOf(path)) problems.push(`imports ${given}, which stands above it`);
    // A lazy import of signing is how a portable call offers what only Node can do.
    const isExempt = typeOnly || (lazy && relative && isIn(relative, 'signing'));
    const usesNode = given.startsWith('node:') || (relative && needsNode(relative));
    if (usesNode && !isExempt && !needsNode(path)) problems.push(`imports ${given}, which needs Node`);
  }
  return problems;
}

/** The circles of imports, of types too, among `{ path: source }`. An import on first use does not count. */
export function importCycles(sources) {
  const importsOf = (path) =>
    [...(sources[path] ?? '').matchAll(IMPORT)]
      .filter(([, , named]) => named?.startsWith('.'))
      .map(([, , named]) => posix.join(posix.dirname(path), named).replace(/\.js$/, '.ts'));
  const cycles = [];
  const seen = new Set();
  function visit(path, importers) {
    if (importers.includes(path)) cycles.push([...importers.slice(importers.indexOf(path)), path]);
    if (seen.has(path)) return;
    seen.add(path);
    for (const imported of new Set(importsOf(path))) visit(imported, [...importers, path]);
  }
  for (const path in sources) visit(path, []);
  return cycles;
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const root = new URL('../src/', import.meta.url);
  const paths = readdirSync(root, { recursive: true })
    .filter((name) => name.endsWith('.ts'))
    .map((name) => name.replaceAll('\\', '/'));
  const sources = Object.fromEntries(paths.map((path) => [path, readFileSync(new URL(path, root), 'utf8')]));
  const complaints = [
    ...paths.flatMap((path) => importProblems(path, sources[path]).map((problem) => `src/${path} ${problem}.`)),
    ...importCycles(sources).map((cycle) => `These files import each other in a circle: ${cycle.join(' → ')}`),
  ];
  for (const complaint of complaints) console.error(complaint);
  if (complaints.length > 0) process.exitCode = 1;
}
