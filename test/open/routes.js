// Takes one archive through every route into the library, and holds the routes to one verdict, the same files, the same
// totals and the same warnings. The tests and the fuzzer share it, so the library is an argument.
import assert from 'node:assert/strict';
import { lstatSync, mkdtempSync, readdirSync, readFileSync, readlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { inspect, isDeepStrictEqual } from 'node:util';
import { scratch, sha256 } from '../support/folders.js';
import { serve } from '../support/http-server.js';

/** Each gives `{ tree, totals, warnings }`, or the part of that which its call tells. `path` is the measure of the rest. */
const ROUTES = {
  path: (trial) => extracted(trial, trial.path),
  bytes: (trial) => extracted(trial, trial.bytes),
  stream: (trial) => extracted(trial, trial.stream()),
  url: async (trial) => extracted(trial, (await serve(trial.scope, trial.bytes)).url),
  unzipBytes: async ({ library, bytes, options }) => inMemory(await library.unzipBytes(bytes, options)),
  unzipBytesSync: ({ library, bytes, options }) => inMemory(library.unzipBytesSync(bytes, options)),
  async ZipReader({ library, bytes, options }) {
    const reader = await library.ZipReader.open(bytes, options);
    return read(reader, reader.entries).finally(() => reader.close());
  },
  readZipStream({ library, stream, options }) {
    const reader = library.readZipStream(stream(), options);
    return read(reader, reader);
  },
  async install({ library, path, newFolder, options }) {
    const folder = newFolder();
    const { entries, bytesOut, guessedNames, warnings } = await library.install(path, folder, {
      ...options,
      verify: false,
    });
    return { tree: treeIn(folder), totals: { entries, bytesOut, guessedNames }, warnings };
  },
};

const FORWARD = ['stream', 'readZipStream', 'install'];
const READERS = ['ZipReader', 'readZipStream'];
const IN_MEMORY = ['unzipBytes', 'unzipBytesSync'];

/** The options that a route lacks. It sits out a trial that has one of them. */
const CHOOSING = ['include', 'exclude', 'rename'];
const PLACING = ['strip', 'links', 'overwrite', 'keepExisting'];
const LACKS = {
  ZipReader: [...CHOOSING, ...PLACING],
  readZipStream: [...CHOOSING, ...PLACING],
  install: [...CHOOSING, 'duplicates', 'salvage'],
};

const mayLeaveOut = (options) => [...CHOOSING, 'strip', 'links'].some((option) => options[option]);

const DAMAGE = /^(NOT_A_ZIP|TRUNCATED|CORRUPT_ARCHIVE|CORRUPT_DATA|CRC_MISMATCH|SIZE_MISMATCH|AUTHENTICATION_FAILED)$/;
/** What is found by laying entries out as a tree, and not by reading them. */
const LAYOUT_ERRORS = /^(UNSAFE_NAME|UNSAFE_LINK|DUPLICATE_NAME|LIMIT_EXCEEDED)$/;
const LAYOUT_WARNINGS = /^(UNTIDY_NAME|UNSAFE_LINK|LINK_SKIPPED|ENTRY_SKIPPED|DUPLICATE_NAME) /;
/** The flaws that could show two readers different files. */
const AMBIGUITIES = /^(HEADER_MISMATCH|WRAPPED_SIZE|MISSING_DESCRIPTOR|UNLISTED_INDEX|WRONG_COUNT) /;

/**
 * The differences by design, which docs/extracting.md lists too. Each says whether it explains why `found`, the outcome of
 * one of its `routes`, has another verdict than `path`.
 */
const OTHER_VERDICTS = [
  {
    why: 'A stream meets local entries that the directory does not list, and has handed them on by then.',
    routes: FORWARD,
    explains: (found, _, { ZipReader }) =>
      /was in the stream, but is not in the central/.test(found.message) ||
      (DAMAGE.test(found.code) && found.entry && ZipReader?.entries?.every((one) => !one.startsWith(found.entry))),
  },
  {
    why: 'Only DEFLATE shows a stream where an entry ends that has neither sizes nor a descriptor.',
    routes: FORWARD,
    explains: (found, path) => DAMAGE.test(found.code) && path.warnings?.includes(`MISSING_DESCRIPTOR ${found.entry}`),
  },
  {
    why: 'A stream may learn too late what an entry is called.',
    routes: FORWARD,
    explains: (found) => found.code === 'INVALID_STATE' && /Save the archive first/.test(found.message),
  },
  {
    why: 'A stream meets damage from the front, so it may see another side of it.',
    routes: FORWARD,
    explains: (found, path) => DAMAGE.test(found.code) && DAMAGE.test(path.code),
  },
  {
    why: 'A stream must go through the entries that are left out too, and judges them by their local headers.',
    routes: FORWARD,
    explains: (found, path, _, options) =>
      (DAMAGE.test(found.code) || /^(UNSAFE_NAME|UNSUPPORTED_ENCRYPTION)$/.test(found.code)) &&
      !path.code &&
      mayLeaveOut(options),
  },
  {
    why: 'A stream must derive its key by the strength in the local header.',
    routes: FORWARD,
    explains: (found, path) => found.code === 'WRONG_PASSWORD' && /another AES field/.test(path.message),
  },
  {
    why: 'A package must mean one thing to every reader, so install refuses what unzip only warns of.',
    routes: ['install'],
    explains: (found, path, { stream }) =>
      DAMAGE.test(found.code) && [path, stream].some(({ warnings }) => warnings?.some((one) => AMBIGUITIES.test(one))),
  },
  {
    why: 'An empty tree must not replace an installed version.',
    routes: ['install'],
    explains: (found, path) => found.code === 'ENTRY_NOT_FOUND' && path.totals?.entries === 0,
  },
  {
    why: 'The readers hand out entries and make no tree, so no rule on paths or on the sum of sizes applies.',
    routes: READERS,
    explains: (found, path) => !found.code && (LAYOUT_ERRORS.test(path.code) || /would be lost/.test(path.message)),
  },
  {
    why: 'In memory a link is only its target, and no file system has a say.',
    routes: [...IN_MEMORY, ...READERS],
    explains: (found, path) => !found.code && (path.code === 'UNSAFE_LINK' || path.code === 'WRITE_FAILED'),
  },
  {
    why: 'Memory holds less than a disk.',
    routes: [...IN_MEMORY, ...READERS],
    explains: (found) => /more than 536870912 bytes|too large for one buffer/.test(found.message),
  },
  {
    why: 'What cannot work without waiting is left to unzipBytes.',
    routes: ['unzipBytesSync'],
    explains: (found) => /\bunzipBytes\b/.test(found.message),
  },
];

/** Likewise, the warnings that a route need not share with `path`. */
const OTHER_WARNINGS = [
  { why: 'Only a stream meets what the directory does not list.', routes: FORWARD, warning: /^UNLISTED_INDEX / },
  {
    why: 'Only a stream meets the descriptors of the entries that are left out.',
    routes: FORWARD,
    warning: /^(MISSING_DESCRIPTOR|HEADER_MISMATCH) /,
    when: mayLeaveOut,
  },
  { why: 'Only a disk gives folders their modes.', routes: [...READERS, ...IN_MEMORY], warning: /^CLOSED_FOLDER / },
  { why: 'The readers make no tree.', routes: READERS, warning: LAYOUT_WARNINGS },
  { why: 'In memory no link is made.', routes: IN_MEMORY, warning: /^(UNSAFE_LINK|DOUBTFUL_ARGUMENT) / },
];

async function extracted({ library, newFolder, options }, source) {
  const folder = newFolder();
  const { entries, bytesIn, bytesOut, guessedNames, warnings } = await library.unzip(source, folder, options);
  return { tree: treeIn(folder), totals: { entries, bytesIn, bytesOut, guessedNames }, warnings };
}

/** Each item's kind, content and mode. Names are kept as bytes, because they need not be UTF-8. */
function treeIn(root, prefix = '') {
  const pathOf = (name) => Buffer.concat([Buffer.from(`${root}/`), Buffer.from(name, 'latin1')]);
  const items = [];
  for (const base of readdirSync(pathOf(prefix), 'latin1')) {
    const name = prefix + base;
    const stats = lstatSync(pathOf(name));
    const mode = (stats.mode & 0o7777).toString(8);
    if (stats.isDirectory()) items.push([`${name}/`, `folder ${mode}`], ...Object.entries(treeIn(root, `${name}/`)));
    else if (stats.isFile()) items.push([name, `file ${sha256(readFileSync(pathOf(name)))} ${mode}`]);
    else items.push([name, `link ${sha256(readlinkSync(pathOf(name), 'buffer'))}`]);
  }
  // An assignment would lose a file that is called __proto__.
  return Object.fromEntries(items);
}

function inMemory(files) {
  return { contents: [...files.values()].map(sha256).sort(), warnings: files.warnings };
}

async function read(reader, entries) {
  const digests = [];
  for await (const entry of entries) digests.push([entry, sha256(await entry.bytes())]);
  // A stream's names are final only now.
  return { entries: digests.map(([{ name }, digest]) => `${name} ${digest}`).sort(), warnings: reader.warnings };
}

/**
 * The outcome of each route by its name: `{ code, message }` for a refusal, and otherwise what it gave, with each warning
 * as "CODE entry". `stream` makes the source of the routes that read forward.
 */
export async function outcomesOf(library, bytes, options = {}, stream = () => [bytes]) {
  const cleanUps = [];
  const scope = { after: (cleanUp) => cleanUps.push(cleanUp) };
  const root = scratch(scope);
  const path = join(root, 'archive.zip');
  writeFileSync(path, bytes);
  const newFolder = () => join(mkdtempSync(join(root, 'route-')), 'out');
  const trial = { library, bytes, path, stream, options, scope, newFolder };
  const outcomes = {};
  try {
    for (const [name, route] of Object.entries(ROUTES)) {
      if (LACKS[name]?.some((option) => options[option] !== undefined)) continue;
      try {
        const found = await route(trial);
        outcomes[name] = { ...found, warnings: found.warnings.map(({ code, entry }) => `${code} ${entry}`).sort() };
      } catch (error) {
        if (!(error instanceof library.ZipError)) throw error;
        outcomes[name] = { code: error.code, message: error.message, entry: error.entry };
      }
    }
  } finally {
    for (const cleanUp of cleanUps) cleanUp();
  }
  return outcomes;
}

/**
 * Each difference between the routes that is not by design, in words. With `anyCode`, one refusal is as good as another.
 * Without the trial's `options`, nothing counts as left out.
 */
export function differencesIn(outcomes, { anyCode = false, options = {} } = {}) {
  const { path, ZipReader, readZipStream } = outcomes;
  const differences = [];
  const compare = (route, what, found, expected, other = 'path') => {
    if (isDeepStrictEqual(found, expected)) return;
    differences.push(`${what}: ${route} gives ${inspect(found)}, but ${other} ${inspect(expected)}`);
  };
  for (const [route, found] of Object.entries(outcomes)) {
    const applies = ({ routes }) => routes.includes(route);
    if (found.code || path.code) {
      if (found.code === path.code || (anyCode && found.code && path.code)) continue;
      if (OTHER_VERDICTS.some((rule) => applies(rule) && rule.explains(found, path, outcomes, options))) continue;
      compare(route, 'verdict', verdictOf(found), verdictOf(path));
      continue;
    }
    const excuses = OTHER_WARNINGS.filter((rule) => applies(rule) && (rule.when?.(options) ?? true));
    const isShared = (warning) => !excuses.some((rule) => rule.warning.test(warning));
    compare(route, 'warnings', found.warnings.filter(isShared), path.warnings.filter(isShared));
    if (found.tree) compare(route, 'tree', found.tree, path.tree);
    if (found.contents) compare(route, 'contents', found.contents, contentsIn(path.tree));
    for (const [total, value] of Object.entries(found.totals ?? {})) compare(route, total, value, path.totals[total]);
  }
  if (ZipReader?.entries && readZipStream?.entries) {
    // A stream has handed out the first of two entries by the time that `duplicates` chooses the last.
    const listed = new Set(ZipReader.entries);
    const streamed = readZipStream.entries.filter((entry) => listed.has(entry) || !hasNamesake(readZipStream));
    compare('readZipStream', 'entries', new Set(streamed), listed, 'ZipReader');
  }
  return differences;
}

const hasNamesake = ({ warnings }) => warnings.some((warning) => warning.startsWith('DUPLICATE_NAME '));
const verdictOf = ({ code, message, warnings }) => (code ? `${code}: ${message}` : `success [${warnings}]`);

function contentsIn(tree) {
  return Object.values(tree)
    .filter((item) => !item.startsWith('folder'))
    .map((item) => item.split(' ')[1])
    .sort();
}

/** Resolves to the outcomes, once they are found to agree. */
export async function assertRoutesAgree(library, bytes, options) {
  const outcomes = await outcomesOf(library, bytes, options);
  const differences = differencesIn(outcomes);
  assert.ok(differences.length === 0, `The routes differ:\n${differences.join('\n')}`);
  return outcomes;
}
